/** Events, worst first. One key decides, and the next event is on the strip at once. */
import { moment } from "./clock.js";
import { askKind } from "./dialogs.js";
import { byId, clamp, figure, make, placeholder } from "../shared/dom.js";
import { buttonsFor, refreshButtons } from "./keys.js";
import { paint, showMoment, stripEvents, view, widthS } from "./strip.js";
import { edit, latestOnly, mayEdit, recording, state } from "./study.js";

const list = byId("event-rows");
const fetchPage = latestOnly();
const OUTCOMES = { open: "", accepted: "✓ Accepted", rejected: "✕ Rejected" };

let kind = "";
let page = { events: [], total: 0, offset: 0, page: 50 };
let index = 0;
let isShown = false;

const current = () => page.events[index];
const named = ({ kind, start_s, end_s }) => ({ kind, start_s, end_s });
const isSame = (one, other) => one.kind === other?.kind && one.start_s < other.end_s + 0.01 && other.start_s < one.end_s + 0.01
  && (one.outcome === "rejected") === (other.outcome === "rejected");

/** @param {number} [offset] @param {number} [wanted] The row to go to; otherwise the current event is kept. */
async function load(offset = page.offset, wanted = undefined) {
  let next;
  try {
    next = await fetchPage("events", { kind, offset });
  } catch (error) {
    page.events = [];
    return list.replaceChildren(placeholder("The events could not be loaded", error.message, () => load(offset, wanted)));
  }
  const was = wanted === undefined ? current() : undefined;
  page = next;
  const exact = page.events.findIndex((event) => isSame(event, was) && event.start_s === was.start_s);
  const stayed = exact < 0 ? page.events.findIndex((event) => isSame(event, was)) : exact;
  list.replaceChildren(...page.events.map(row));
  if (!page.total) list.append(placeholder("No events", "Nothing was found to decide on. Go on to the report."));
  if (page.offset) list.prepend(make("button.quiet", { onclick: () => go(-1) }, "Earlier in the list"));
  if (page.offset + page.events.length < page.total) list.append(make("button.quiet", { onclick: () => go(page.events.length) }, "More events"));
  select(stayed < 0 ? (wanted ?? index) : stayed, stayed < 0);
}

function row(event, at) {
  const { title, start_s, colour, outcome } = event;
  const entry = !event.detail && state.diary.find(({ time_s }) => time_s === start_s);
  const detail = entry ? `${entry.text} — ${entry.rhythm}` : event.detail;
  return make(`div.row.${outcome}`, { role: "option", "data-kind": event.kind, onclick: () => select(at) },
    colour ? make(`span.triage.${colour}`, { title: `Meets a ${colour} criterion` }) : make("span"),
    make("strong", {}, title), make("span", { title: detail }, detail), make("span.muted", {}, moment(start_s)), make("span.outcome", {}, OUTCOMES[outcome]));
}

/** @param {number} wanted A row, which may lie on the page before or after. */
function go(wanted) {
  if (wanted < 0 && page.offset) load(page.offset - page.page, page.page - 1);
  else if (wanted >= page.events.length && page.offset + page.events.length < page.total) load(page.offset + page.page, 0);
  else select(wanted);
}

function select(wanted, follow = true) {
  index = clamp(wanted, 0, page.events.length - 1);
  const event = current();
  const rows = [...list.querySelectorAll(".row")];
  rows.forEach((each, at) => (each.ariaSelected = at === index));
  byId("event-target").textContent = event ? `${figure(page.offset + index + 1)} of ${figure(page.total)}` : "";
  refreshButtons();
  if (!isShown) return;
  view.episode = event?.episode && event.outcome !== "rejected" && !state.locked ? named(event) : null;
  paint();
  if (!event || !follow) return;
  rows[index].scrollIntoView({ block: "nearest" });
  const share = (event.end_s - event.start_s) / widthS();
  showMoment(event.start_s, share < 0.8 ? 0.5 - share / 2 : 0.25);
}

/** @param {string} command @param {object} [fields] */
function decide(command, fields = {}) {
  edit(command, { event: named(current()), ...fields });
  if (command === "reject" && ["slowest", "fastest"].includes(current().kind)) return; // the next takes its row
  const next = page.events.findIndex((event, at) => at > index && event.outcome === "open");
  go(next < 0 ? index + 1 : next);
}

const retype = (to) => decide("change", { ...named(current()), ...to });

async function retypeFromList() {
  const chosen = await askKind(current().episode ? current() : undefined);
  if (chosen) retype(chosen);
}

/** @param {{start_s?: number, end_s?: number}} ends */
const moveEnds = (ends) => edit("change", { event: named(current()), ...named(current()), subtype: current().subtype, ...ends });

function showKinds() {
  const sum = (key) => state.event_kinds.reduce((total, each) => total + each[key], 0);
  const every = [{ kind: "", title: "All, worst first", count: sum("count"), open: sum("open") }, ...state.event_kinds];
  if (!every.some((each) => each.kind === kind)) kind = "";
  byId("kinds").replaceChildren(...every.map((each) =>
    make("div.row", { role: "button", title: `${each.title}: ${figure(each.open)} of ${figure(each.count)} undecided`, ariaCurrent: each.kind === kind, onclick: () => filter(each.kind) },
      make("span", {}, each.title), make("span.count", {}, each.open ? figure(each.open) : "✓"))));
}

/** @param {string} wanted */
function filter(wanted) {
  kind = wanted;
  showKinds();
  load(0, 0);
}

/** @param {number} by */
function stepKind(by) {
  const kinds = ["", ...state.event_kinds.map((each) => each.kind)];
  filter(kinds.at((kinds.indexOf(kind) + by) % kinds.length));
}

const canDecide = () => mayEdit() && current() && (current().restorable || current().outcome !== "rejected");
const isStanding = () => canDecide() && current().outcome !== "rejected";
const canRetype = () => isStanding() && current().end_s > current().start_s;
const canMove = () => isStanding() && current().episode;
/** A key of its own for the commonest corrections. Every kind is under T. */
const retyping = (key, kind) => ({ keys: [key], help: `Retype as ${recording.kinds[kind].short}`, button: recording.kinds[kind].short, enabled: canRetype, run: () => retype({ kind }) });

const commands = [
  { keys: ["a"], help: "Accept and move on, or restore if rejected", button: "Accept", style: "primary", enabled: canDecide, run: () => decide("accept") },
  { keys: ["r"], help: "Reject; a run's beats become N, and a rate gives way to the next", button: "Reject", enabled: () => isStanding() && (current().restorable || current().doubt), run: () => decide("reject") },
  { keys: ["x", "Delete"], help: "It is noise", button: "Noise", style: "gap", enabled: canRetype, run: () => decide("noise") },
  retyping("v", "vt"),
  retyping("s", "svt"),
  retyping("f", "af"),
  retyping("p", "pause"),
  retyping("Shift+F", "vf"),
  { keys: ["t"], help: "Retype as any kind or type", button: "Other", style: "gap", enabled: canRetype, run: retypeFromList },
  { keys: ["Home"], help: "Show its start", enabled: current, run: () => showMoment(current().start_s) },
  { keys: ["End"], help: "Show its end", button: "Show end", style: "bare", enabled: current, run: () => showMoment(current().end_s) },
  { keys: ["ArrowDown"], help: "Move among the events", repeats: true, run: () => go(index + 1) },
  { keys: ["ArrowUp"], help: "Move among the events", repeats: true, run: () => go(index - 1) },
  { keys: ["ArrowRight"], help: "Another kind of event", run: () => stepKind(1) },
  { keys: ["ArrowLeft"], help: "Another kind of event", run: () => stepKind(-1) },
];
const moving = [
  { keys: ["("], help: "Move its start to the cursor (or drag the mark)", button: "Start here", style: "bare", enabled: canMove, run: () => moveEnds({ start_s: view.cursorS }) },
  { keys: [")"], help: "Move its end to the cursor", button: "End here", style: "bare", enabled: canMove, run: () => moveEnds({ end_s: view.cursorS }) },
];

byId("event-bar").append(...buttonsFor([...commands, ...moving]));
stripEvents.addEventListener("episode", () => canMove() && moveEnds(view.episode));

/** @type {import("./dashboard.js").Panel} */
export const events = {
  id: "events",
  title: "Events",
  commands,
  withStrip: moving,
  left: () => state.event_kinds.reduce((total, each) => total + each.open, 0),
  show(entering) {
    isShown = true;
    showKinds();
    if (!page.events.length) list.replaceChildren(placeholder("Loading the events…", ""));
    load(page.offset, entering ? Math.max(index, 0) : undefined);
  },
  leave() {
    isShown = false;
    view.episode = null;
    paint();
  },
};
