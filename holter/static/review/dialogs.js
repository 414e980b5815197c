/** The dialogs that ask for a time, a kind of episode, or a strip's caption. */
import { dayNumber, days, isKnown, moment, timeOfDay, typedMoment } from "./clock.js";
import { ask, byId, make } from "../shared/dom.js";
import { edit, recording, request, state } from "./study.js";

const SAME_STRIP_S = 0.5;

/** Ask, and save the answer. If that is refused, the dialog comes back with the reason and all that was typed.
 * @param {string} id @param {Record<string, string | boolean>} values @param {(fields: Record<string, string>) => string} check
 * @param {(fields: Record<string, string>) => Promise<import("./study.js").Refusal>} save @param {string} [refusal] */
export async function askAndSave(id, values, check, save, refusal = "") {
  do {
    while (refusal && document.querySelector("dialog[open]")) {
      await new Promise((resolve) => document.querySelector("dialog[open]").addEventListener("close", resolve, { once: true }));
    }
    const fields = await ask(id, values, check, refusal && `Not saved. ${refusal}`);
    if (!fields) return;
    values = fields;
    refusal = await save(fields);
  } while (refusal);
}

/** A time outside the recording keeps the dialog open, with all that was typed.
 * @param {string} id @param {number} nowS
 * @param {(timeS: number, fields: Record<string, string>) => Promise<import("./study.js").Refusal>} act */
export function askTime(id, nowS, act) {
  const today = String(dayNumber(nowS));
  const day = byId(id).querySelector("[name=day]");
  day.replaceChildren(...days().map(({ number, text }) => make("option", { value: number }, text)));
  day.closest("label").hidden = !isKnown() || days().length < 2;
  byId(id).querySelector(".time-label").textContent = isKnown() ? "Time, as 14:05 or 14:05:30" : "Time from the start, as hours:minutes:seconds";
  const parse = (fields) => {
    const on = (numbers) => typedMoment(fields.time, numbers, nowS);
    const isDayChosen = isKnown() && fields.day !== today;
    return on([isKnown() ? Number(fields.day) : 0]) ?? (isDayChosen ? undefined : on(days().map(({ number }) => number)));
  };
  const outside = `That time is outside the recording, which runs from ${moment(0)} to ${moment(recording.duration_s)}.`;
  const check = (fields) => (parse(fields) === undefined ? outside : "");
  return askAndSave(id, { time: timeOfDay(nowS), day: today }, check, (fields) => act(parse(fields), fields));
}

/** Nothing is chosen at first but the kind that the event already has.
 * @param {{kind: string, subtype: string | null}} [now] @returns {Promise<{kind: string, subtype: string | null} | null>} */
export async function askKind(now) {
  const options = Object.entries(recording.kinds).flatMap(([kind, { label, subtypes }]) => [
    make("option", { value: kind }, label),
    ...Object.entries(subtypes).map(([subtype, words]) => make("option.subtype", { value: `${kind} ${subtype}` }, `${label} (${words})`)),
  ]);
  byId("kind-dialog").querySelector("select").replaceChildren(...options);
  const fields = await ask("kind-dialog", { kind: [now?.kind, now?.subtype].filter(Boolean).join(" ") });
  if (!fields) return null;
  const [kind, subtype = null] = fields.kind.split(" ");
  return { kind, subtype };
}

/** @type {{key: string, caption: string} | null} The report's strip that the next kept one replaces. */
let replaced = null;

/** @param {{key: string, caption: string} | null} strip Null gives the replacing up. */
export function replaceNext(strip) {
  replaced = strip;
  byId("replacing").hidden = !strip;
  byId("replacing").querySelector("span").textContent = strip?.caption ?? "";
}

export const isReplacing = () => Boolean(replaced);

/** @param {number} timeS */
export const pickedAt = (timeS) => state.strips.find((strip) => Math.abs(strip.time_s - timeS) <= SAME_STRIP_S);

/** Keep the strip at a moment for the report, or change or drop the one that is kept there.
 * @param {number} timeS */
export async function askStrip(timeS) {
  const [picked, target] = [pickedAt(timeS), replaced];
  const select = byId("strip-dialog").querySelector("select");
  const option = ({ key, caption }) => make("option", { value: key }, caption);
  replaceNext(null);
  select.replaceChildren(make("option", { value: "" }, "None: add it"), ...(target ? [option(target)] : []));
  request("strips").then(({ strips }) => select.append(...strips.filter(({ key, removed }) => !removed && key !== target?.key).map(option)), () => {});
  byId("strip-drop").hidden = !picked;
  // The figures of the old caption are not this strip's, so only its subject is offered.
  const caption = picked?.caption ?? target?.caption.split(/, |; /)[0].slice(0, 120) ?? "";
  const check = (typed) => (typed.is_finding && !typed.caption.trim() && !typed.drop ? "Say what the finding is." : "");
  const time_s = picked?.time_s ?? timeS;
  const save = (fields) => (fields.drop
    ? edit("drop_strip", { time_s }).then(() => "")
    : edit("pick_strip", { time_s, caption: fields.caption, is_finding: Boolean(fields.is_finding), replaces: fields.replaces }));
  return askAndSave("strip-dialog", { caption, is_finding: Boolean(picked?.is_finding), replaces: target?.key ?? "" }, check, save);
}
