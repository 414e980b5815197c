/** The colour and signing dialogs. The signing dialog shows the very revision that it signs. */
import { ask, byId, counted, make } from "../shared/dom.js";
import { saveEverything, showChanges } from "./conclusion.js";
import { askAndSave } from "./dialogs.js";
import { dueCount, leadThroughDue } from "./events.js";
import { edit, isSaved, state, watch } from "./study.js";
import { lapsedColour, referralLines } from "./summary.js";

/** @typedef {Record<string, string>} Fields */

const isOwn = (/** @type {Fields} */ fields) => fields.colour !== "software";
const colourInForce = () => (state.triage.by_physician ? { colour: state.triage.colour, reason: state.triage.reason } : { colour: "software", reason: "" });

/** @param {Fields} fields */
function checkColour(fields) {
  if (isOwn(fields)) return fields.reason.trim() ? "" : "Give the reason for that colour. The report prints it.";
  return fields.reason.trim() && !state.triage.by_physician ? "Choose the colour that this is the reason for." : "";
}

/** @param {Fields} fields */
const saveColour = (fields) => edit("set_colour", { colour: isOwn(fields) ? fields.colour : null, reason: fields.reason });

/** @param {Fields} fields */
function isNewColour(fields) {
  const was = colourInForce();
  return fields.colour !== was.colour || (isOwn(fields) && fields.reason.trim() !== was.reason);
}

/** @param {Fields} [values] @param {string} [refusal] */
export function setColour(values = colourInForce(), refusal = "") {
  const save = async (fields) => (isNewColour(fields) || state.triage.lapsed ? saveColour(fields) : "");
  return askAndSave("colour-dialog", values, checkColour, save, refusal);
}

/** @param {string} id @param {string} text */
function note(id, text) {
  byId(id).hidden = !text;
  byId(id).querySelector("span").textContent = text;
}

function fillDialogs() {
  const { details, triage, templates, event_kinds: kinds } = state;
  for (const each of document.querySelectorAll(".software-colour")) each.textContent = triage.software_colour;
  const unchecked = templates.filter((template) => !template.checked).length;
  const rejected = kinds.filter((kind) => kind.rejected).map((kind) => `${kind.title} (${kind.rejected})`);
  const born = details.born && `born ${details.born}`;
  byId("sign-patient").replaceChildren(make("strong", {}, details.name), ` ${[details.who, born, details.recorded].filter(Boolean).join(" · ")}`);
  byId("sign-referral").textContent = referralLines().join(" · ");
  byId("sign-conclusion").textContent = state.conclusion.text;
  note("sign-identity", state.identity_problem);
  note("sign-cautions", [state.order_cancelled && "The order for this study was cancelled.", lapsedColour()].filter(Boolean).join(" "));
  note("sign-left", [rejected.length && `Rejected in review: ${rejected.join(", ")}.`, unchecked && `Not yet decided on: ${counted(unchecked, "template")}.`].filter(Boolean).join(" "));
  byId("sign-update").hidden = !state.conclusion.can_update;
  byId("sign-dialog").querySelector("[name=keep]").checked = false;
  showChanges(byId("sign-stale"));
}

/** @param {Fields} fields */
function checkSignature(fields) {
  if (!isSaved()) return "Your last edit is not saved yet. Look again, then sign.";
  if (state.identity_problem) return state.identity_problem;
  return checkColour(fields) || (state.conclusion.stale && !fields.keep ? "Correct the conclusion, or say that it is right as it stands." : "");
}

let revisionShown = "";

export async function sign() {
  if (!(await saveEverything()) || state.locked) return;
  if (dueCount()) return leadThroughDue(sign);
  fillDialogs();
  note("sign-news", byId("alert").hidden ? "" : byId("alert-text").textContent);
  revisionShown = state.revision;
  const fields = await ask("sign-dialog", colourInForce(), checkSignature);
  if (!fields) return;
  const refusal = isNewColour(fields) ? saveColour(fields) : null;
  edit("sign", { keep_conclusion: Boolean(fields.keep) });
  if (await refusal) setColour({ colour: fields.colour, reason: fields.reason }, await refusal);
}

watch(() => {
  // Only the user's own update of the conclusion may change what an open dialog signs.
  const isOverruled = state.revision !== revisionShown && state.unseen?.length;
  if (isOverruled) byId("sign-dialog").close();
  fillDialogs();
});
fillDialogs();
byId("sign-update").onclick = () => edit("update_conclusion");
