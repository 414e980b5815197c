/** The colour and signing dialogs, and what has changed since the conclusion was written. */
import { ask, byId, counted, make } from "../shared/dom.js";
import { edit, isSaved, state, watch } from "./study.js";

/** A sentence with the words marked that another lacks. @param {string} text @param {string} other @param {string} tag */
function marked(text, other, tag) {
  const shared = new Set(other.split(" "));
  return text.split(" ").flatMap((word) => [shared.has(word) ? word : make(tag, {}, word), " "]);
}

/** Fill a notice with each changed sentence of the draft, as it was and is. @param {HTMLElement} notice */
export function showChanges(notice) {
  const { stale, changes, outdated_figures: outdated } = state.conclusion;
  const line = (title, text, other, tag) => text && make("div", {}, make("span.muted", {}, title), ...marked(text, other, tag));
  notice.hidden = !stale || Boolean(state.locked);
  notice.querySelector(".changes").replaceChildren(
    make("p", {}, "The findings have changed since the conclusion was written.",
      outdated.length > 0 && make("strong", {}, ` It still says ${outdated.map((figure) => `“${figure}”`).join(", ")}.`)),
    make("ul", {}, ...changes.map(({ was, now }) => make("li", {}, line(now ? "Was: " : "Gone: ", was, now, "del"), line(was ? "Now: " : "New: ", now, was, "ins")))));
}

/** Show a dialog that has the colour's fields, and save the colour if it was changed.
 * @param {string} id @param {(fields: Record<string, string>) => string} [check] */
async function askWithColour(id, check = () => "") {
  const { colour, reason, by_physician, software_colour } = state.triage;
  const was = by_physician ? { colour, reason } : { colour: "software", reason: "" };
  const isOwn = (fields) => fields.colour !== "software";
  byId(id).querySelector(".software-colour").textContent = software_colour;
  const needsReason = (fields) => (isOwn(fields) && !fields.reason.trim() ? "Give the reason for that colour. The report prints it." : "");
  const needsColour = (fields) => (!isOwn(fields) && fields.reason.trim() && !by_physician ? "Choose the colour that this is the reason for." : "");
  const fields = await ask(id, was, (typed) => needsReason(typed) || needsColour(typed) || check(typed));
  if (fields && (fields.colour !== was.colour || (isOwn(fields) && fields.reason.trim() !== was.reason))) {
    edit("set_colour", { colour: isOwn(fields) ? fields.colour : null, reason: fields.reason });
  }
  return fields;
}

export const setColour = () => askWithColour("colour-dialog");

/** The dialog follows the study while it is open, since a save may still be under way. */
function fillSigning() {
  const templates = state.templates.filter((template) => !template.checked).length;
  const left = state.event_kinds.filter(({ due }) => due).map(({ title, count }) => title + (count > 1 ? `: the worst of ${count}` : ""));
  if (templates) left.push(counted(templates, "template"));
  byId("sign-left").hidden = !left.length;
  byId("sign-left").querySelector("span").textContent = `${left.join("; ")}.`;
  byId("sign-conclusion").textContent = state.conclusion.text;
  byId("sign-dialog").querySelector(".software-colour").textContent = state.triage.software_colour;
  byId("sign-update").hidden = !canUpdate();
  byId("sign-dialog").querySelector("[name=keep]").checked = false;
  showChanges(byId("sign-stale"));
}

export const canUpdate = () => state.conclusion.stale && state.conclusion.updated !== state.conclusion.text;

export async function sign() {
  fillSigning();
  const check = ({ keep }) => (state.conclusion.stale && !keep ? "Update the conclusion, or say that it is right as it stands." : "");
  const fields = await askWithColour("sign-dialog", (typed) => (isSaved() ? check(typed) : "Your last edit is not saved yet. Look again, then sign."));
  if (fields) edit("sign", { keep_conclusion: Boolean(fields.keep) });
}

watch(() => byId("sign-dialog").open && fillSigning());
byId("sign-update").onclick = () => edit("conclude", { text: state.conclusion.updated });
