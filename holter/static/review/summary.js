/** The triage and the figures, which stay in sight and follow every edit. */
import { byId, make, unbroken } from "../shared/dom.js";
import { state } from "./study.js";

const before = new Map();

/** Text that opens the ECG at `timeS`, if that is not null. @param {string} text @param {number | null} timeS */
export function momentLink(text, timeS) {
  if (timeS === null) return text;
  const onclick = (event) => {
    event.preventDefault();
    event.target.blur();
    document.dispatchEvent(new CustomEvent("moment", { detail: timeS }));
  };
  return make("a", { href: `#view=ecg&t=${timeS.toFixed(3)}`, onclick }, text);
}

export const referralLines = () => Object.entries(state.details.referral).map(([name, value]) => `${name}: ${value}`);

/** Empty unless a later finding has ended the physician's colour. */
export function lapsedColour() {
  const { lapsed } = state.triage;
  return lapsed ? `A physician set ${lapsed.colour} (“${lapsed.reason}”) before a graver finding came, so the software’s colour stands.` : "";
}

export function showSummary() {
  const { name, url, who, recorded, clock_note } = state.details;
  Object.assign(byId("patient"), { textContent: name, href: url });
  byId("who").textContent = who;
  Object.assign(byId("recorded"), { textContent: recorded, title: clock_note });
  const { colour, reason, flags, by_physician, software_colour } = state.triage;
  const item = (style, text, timeS = null) => make(`li.${style}`, {}, momentLink(unbroken(text), timeS));
  const added = state.strips.filter((strip) => strip.is_finding).map((strip) => item("own", strip.caption, strip.time_s));
  const found = flags.map((flag) => item(by_physician ? "" : flag.colour, flag.text, flag.time_s));
  const items = by_physician ? [item("own", reason), ...added, item("software", `The software’s: ${software_colour}`), ...found] : [...added, ...found];
  if (lapsedColour() && !state.locked) items.push(item("software", lapsedColour()));
  byId("triage").className = colour;
  byId("triage").replaceChildren(
    make(`span.triage.${colour}`, {}, colour[0].toUpperCase() + colour.slice(1) + (by_physician ? ", by the physician" : "")),
    make("ul", {}, ...(items.length ? items : [item(colour, reason)])),
  );
  byId("figures").replaceChildren(...state.figures.map(({ name, value, time_s, is_long }) => {
    const changed = before.has(name) && before.get(name) !== value;
    before.set(name, value);
    return make(`div.${changed ? "changed" : ""}.${is_long ? "whole-row" : ""}`, { "data-figure": name }, make("dt", {}, name), make("dd", {}, momentLink(value, time_s)));
  }));
  const style = { signed: "green", reviewed: "accent" }[state.review_status] ?? "";
  Object.assign(byId("review-status"), { className: `badge ${style}`, textContent: state.amendment ? "Being amended" : state.status_label });
}
