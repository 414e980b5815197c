/** Events, worst first: all as a list, or one kind as a page of strips. One key decides on one, or on many. */
import { painter } from "../shared/canvas.js";
import { byId, clamp, figure, make, placeholder } from "../shared/dom.js";
import { moment } from "./clock.js";
import { askKind } from "./dialogs.js";
import { drawStrip, fittingGrid, makeStrip } from "./event-strips.js";
import { buttonsFor, refreshButtons } from "./keys.js";
import { paint, showMoment, stripEvents, view, widthS } from "./strip.js";
import { edit, isSaved, latestOnly, mayEdit, recording, state, tell } from "./study.js";

/**
 * @typedef {object} Event
 * @property {string} kind
 * @property {string} title
 * @property {string} detail
 * @property {string | null} subtype
 * @property {number} start_s
 * @property {number} end_s
 * @property {string} colour
 * @property {"open" | "accepted" | "rejected"} outcome
 * @property {boolean} episode
 * @property {boolean} restorable
 * @property {boolean} doubt
 * @property {string | null} suspected The kind of episode that a doubt may be.
 * @property {{start_s: number, rate_hz: number, leads: string[], beats: [number, string][]}} [strip]
 * @property {boolean} [isDecided] A decision on it was made after this page of events was derived.
 */

const DUE = "due";
const LIST_ROWS = 50;
const OUTCOMES = { open: "", accepted: "✓ Accepted", rejected: "✕ Rejected" };
const list = byId("event-rows");
const fetchPage = latestOnly();

let kind = "";
/** @type {{events: Event[], total: number, offset: number}} */
let page = { events: [], total: 0, offset: 0 };
let [index, limit] = [0, LIST_ROWS];
let isShown = false;
/** Once the decisions are saved, go on to the first undecided strip. */
let seeksOpen = false;
/** @type {(() => void) | null} What to do once nothing is due. */
let afterDue = null;
/** Keys of the events that are chosen, and of those whose decision is not saved yet. */
const [chosen, unsaved] = [new Set(), new Set()];

const sum = (/** @type {string} */ name) => state.event_kinds.reduce((total, each) => total + each[name], 0);
export const dueCount = () => (state.locked || !state.may_sign ? 0 : sum("due"));
const current = () => page.events[index];
const named = ({ kind, start_s, end_s }) => ({ kind, start_s, end_s });
const keyOf = (/** @type {Event} */ event) => `${event.kind} ${event.suspected} ${event.start_s} ${event.outcome === "rejected"}`;
const isOpen = (/** @type {Event} */ event) => event.outcome === "open" && !event.isDecided;
const hasMore = () => page.offset + page.events.length < page.total;
const isSame = (one, other) => one.kind === other?.kind && one.start_s < other.end_s + 0.01 && other.start_s < one.end_s + 0.01
  && (one.outcome === "rejected") === (other.outcome === "rejected");
/** The events that a key acts on. */
const targets = () => page.events.filter((event) => (chosen.size ? chosen.has(keyOf(event)) : event === current()) && !event.isDecided);

/** Lay the page out for the kind. True if that changes how many it holds. */
function fit() {
  const before = limit;
  list.classList.toggle("strips", Boolean(kind));
  document.body.classList.toggle("with-strips", Boolean(kind));
  const { columns, rows } = kind ? fittingGrid(list) : { columns: 1, rows: LIST_ROWS };
  limit = columns * rows;
  list.style.gridTemplate = kind && `repeat(${rows}, minmax(0, 1fr)) / repeat(${columns}, minmax(0, 1fr))`;
  return limit !== before;
}

const paintStrips = painter(list, () => {
  if (fit()) load();
  page.events.forEach((event, at) => event.strip && drawStrip(list.children[at].lastChild, event));
});

/** @param {number} [offset] @param {number} [wanted] The one to go to; otherwise the current event is kept. */
async function load(offset = page.offset, wanted = undefined) {
  const pending = new Set(unsaved);
  let next;
  try {
    next = await fetchPage("events", { kind, offset: Math.max(offset, 0), limit, strips: Boolean(kind) });
  } catch (error) {
    page.events = [];
    return list.replaceChildren(placeholder("The events could not be loaded", error.message, () => load(offset, wanted)));
  }
  const was = wanted === undefined ? current() : undefined;
  page = next;
  for (const event of page.events) event.isDecided = pending.has(keyOf(event)) || unsaved.has(keyOf(event));
  for (const key of chosen) if (!page.events.some((event) => keyOf(event) === key)) chosen.delete(key);
  fill();
  if (seeksOpen && !pending.size && !unsaved.size) {
    seeksOpen = false;
    const first = page.events.findIndex(isOpen);
    if (first >= 0 || hasMore()) return first >= 0 ? select(first) : turn(1);
  }
  const exact = page.events.findIndex((event) => isSame(event, was) && event.start_s === was.start_s);
  const stayed = exact < 0 ? page.events.findIndex((event) => isSame(event, was)) : exact;
  select(stayed < 0 ? (wanted ?? index) : stayed, stayed < 0);
}

function fill() {
  list.replaceChildren(...page.events.map((event, at) => {
    const entry = !event.detail && state.diary.find(({ time_s }) => time_s === event.start_s);
    const detail = entry ? `${entry.text} — ${entry.rhythm}` : event.detail;
    const isNamed = kind === DUE || event.doubt || Boolean(event.subtype);
    const element = event.strip ? makeStrip(event, detail, isNamed) : makeRow(event, detail);
    element.dataset.kind = event.kind;
    return Object.assign(element, { role: "option", onclick: (click) => pick(at, click) });
  }));
  if (!page.total) list.append(placeholder("No events", "Nothing is left to decide on here. Go on to the report."));
  paintStrips();
}

/** @param {Event} event @param {string} detail */
function makeRow({ title, start_s, colour, outcome }, detail) {
  return make(`div.row.${outcome}`, {},
    colour ? make(`span.triage.${colour}`, { title: `Meets a ${colour} criterion` }) : make("span"),
    make("strong", {}, title), make("span", { title: detail }, detail), make("span.muted", {}, moment(start_s)), make("span.outcome", {}, OUTCOMES[outcome]));
}

/** @param {number} at @param {MouseEvent} click */
function pick(at, click) {
  const isAgain = at === index && Boolean(kind); // how a finger chooses several
  if (click.shiftKey) choose(page.events.slice(Math.min(at, index), Math.max(at, index) + 1));
  select(at);
  if (!click.shiftKey && (isAgain || click.ctrlKey || click.metaKey)) toggle();
}

/** @param {Event[]} events */
function choose(events) {
  for (const event of events) chosen.add(keyOf(event));
  select(index, false);
}

function toggle() {
  choose(chosen.delete(keyOf(current())) ? [] : [current()]);
}

function chooseNone() {
  chosen.clear();
  select(index, false);
}

/** @param {number} pages @param {number} [wanted] */
function turn(pages, wanted = 0) {
  page.events = []; // no key may act on a page that is going
  load(page.offset + pages * limit, wanted);
}

/** @param {number} wanted It may lie on the page before or after. */
function go(wanted) {
  if (!current()) return;
  if (wanted < 0 && page.offset) turn(-1, wanted + limit);
  else if (wanted >= page.events.length && hasMore()) turn(1, wanted - page.events.length);
  else select(wanted);
}

/** @param {number} wanted */
function select(wanted, follow = true) {
  index = clamp(wanted, 0, page.events.length - 1);
  const event = current();
  page.events.forEach((each, at) => {
    list.children[at].classList.toggle("current", at === index);
    list.children[at].classList.toggle("decided", Boolean(each.isDecided));
    list.children[at].ariaSelected = chosen.has(keyOf(each));
  });
  const place = chosen.size ? `${chosen.size} chosen` : `${figure(page.offset + index + 1)} of ${figure(page.total)}`;
  byId("event-target").textContent = event ? place : "";
  refreshButtons();
  if (!isShown) return;
  view.episode = event?.episode && event.outcome !== "rejected" && !state.locked ? named(event) : null;
  paint();
  if (!event || !follow) return;
  list.children[index].scrollIntoView({ block: "nearest" });
  const share = (event.end_s - event.start_s) / widthS();
  showMoment(event.start_s, share < 0.8 ? 0.5 - share / 2 : 0.25);
}

/** @param {string} command @param {Event[]} [events] @param {(event: Event) => object} [fieldsOf] */
function decide(command, events = targets(), fieldsOf = () => ({})) {
  const each = events.map((event) => ({ command, event: { ...named(event), suspected: event.suspected }, ...fieldsOf(event) }));
  const keys = events.map(keyOf);
  for (const event of events) event.isDecided = true;
  for (const key of keys) unsaved.add(key);
  chosen.clear();
  const outcome = each.length > 1 ? edit("decide_many", { each }) : edit(command, each[0]);
  outcome.then(() => keys.forEach((key) => unsaved.delete(key)));
  const isReplaced = command !== "accept" && ["slowest", "fastest"].includes(current().kind); // the next takes its place
  const next = page.events.findIndex((event, at) => (at > index || events.length > 1) && isOpen(event));
  seeksOpen = Boolean(kind) && next < 0;
  if (isReplaced || seeksOpen) select(index, false);
  else go(next < 0 ? index + 1 : next);
}

/** @param {{kind: string, subtype?: string | null}} to */
const retype = (to) => decide("change", targets(), (event) => ({ ...named(event), ...to }));

async function retypeFromList() {
  const to = await askKind(current().episode ? current() : undefined);
  if (to && canRetype()) retype(to);
}

/** @param {{start_s?: number, end_s?: number}} ends */
const moveEnds = (ends) => edit("change", { event: named(current()), ...named(current()), subtype: current().subtype, ...ends });

function listedKinds() {
  const due = { kind: DUE, title: "To decide before signing", count: dueCount(), open: dueCount() };
  return [{ kind: "", title: "All, worst first", count: sum("count"), open: sum("open") }, ...state.event_kinds, ...(due.count || kind === DUE ? [due] : [])];
}

function showKinds() {
  if (!listedKinds().some((each) => each.kind === kind)) kind = "";
  byId("kinds").replaceChildren(...listedKinds().map((each) =>
    make(`div.row.${each.kind === DUE ? DUE : ""}`, { role: "button", title: `${each.title}: ${figure(each.open)} of ${figure(each.count)} undecided`, ariaCurrent: each.kind === kind, onclick: () => filter(each.kind) },
      make("span", {}, each.title), make("span.count", {}, each.open ? figure(each.open) : "✓"))));
}

/** @param {string} wanted */
function filter(wanted) {
  [kind, seeksOpen, afterDue, page.events] = [wanted, false, null, []];
  chosen.clear();
  list.replaceChildren();
  showKinds();
  fit();
  load(0, 0);
}

/** @param {number} by */
function stepKind(by) {
  const kinds = listedKinds().map((each) => each.kind);
  filter(kinds.at((kinds.indexOf(kind) + by) % kinds.length));
}

const enter = (/** @type {string} */ id) => document.dispatchEvent(new CustomEvent("view", { detail: id }));

/** Show the events that must be decided on, and then go back to the report. @param {() => void} then */
export function leadThroughDue(then) {
  [kind, page] = [DUE, { events: [], total: 0, offset: 0 }];
  index = 0;
  enter("events");
  afterDue = then;
  tell("Decide on these, and the signing goes on.");
}

/** @param {(event: Event) => unknown} test */
const allAre = (test) => mayEdit() && targets().length > 0 && targets().every(test);
const isStanding = (/** @type {Event} */ event) => event.outcome !== "rejected";
const canRetype = () => allAre((event) => isStanding(event) && event.end_s > event.start_s);
const canMove = () => !chosen.size && allAre((event) => isStanding(event) && event.episode);
/** A key of its own for the commonest corrections. Every kind is under T. */
const retyping = (key, kind) => ({ keys: [key], help: `Retype as ${recording.kinds[kind].short}`, button: recording.kinds[kind].short, enabled: canRetype, run: () => retype({ kind }) });
const moveBy = (key, by) => ({ keys: [key], help: "Move among the events", repeats: true, run: () => go(index + by) });

const commands = [
  { keys: ["a"], help: "Accept and move on, or restore if rejected; a possible finding stays possible", button: "Accept", style: "primary", enabled: () => allAre((event) => isStanding(event) || event.restorable), run: () => decide("accept") },
  { keys: ["Shift+C"], help: "Confirm a possible finding, so that the report states it", button: "Confirm", enabled: mayEdit, shown: () => allAre((event) => isStanding(event) && event.suspected), run: () => decide("change", targets(), (event) => ({ ...named(event), kind: event.suspected })) },
  { keys: ["r"], help: "Reject; a run's beats become N, and a rate gives way to the next", button: "Reject", enabled: () => allAre((event) => isStanding(event) && (event.restorable || event.doubt)), run: () => decide("reject") },
  { keys: ["x", "Delete"], help: "It is noise", button: "Noise", style: "gap", enabled: canRetype, run: () => decide("noise") },
  retyping("v", "vt"),
  retyping("s", "svt"),
  retyping("f", "af"),
  retyping("p", "pause"),
  retyping("Shift+F", "vf"),
  { keys: ["t"], help: "Retype as any kind or type", button: "Other", style: "gap", enabled: canRetype, run: retypeFromList },
  { keys: ["Shift+A"], help: "Accept every undecided strip on this page", button: "Accept page", style: "gap", shown: () => kind, enabled: () => mayEdit() && page.events.some(isOpen), run: () => decide("accept", page.events.filter(isOpen)) },
  { keys: [" "], help: "Choose this one too, for the next key", enabled: current, run: toggle },
  { keys: ["Ctrl+A"], help: "Choose every undecided strip on this page", enabled: () => kind, run: () => choose(page.events.filter(isOpen)) },
  { keys: ["Escape"], help: "Choose none", enabled: () => chosen.size, run: chooseNone },
  { keys: ["Home"], help: "Show its start", enabled: current, run: () => showMoment(current().start_s) },
  { keys: ["End"], help: "Show its end", button: "Show end", style: "bare", enabled: current, run: () => showMoment(current().end_s) },
  moveBy("ArrowDown", 1),
  moveBy("ArrowUp", -1),
  { keys: ["ArrowRight"], help: "Another kind of event", run: () => stepKind(1) },
  { keys: ["ArrowLeft"], help: "Another kind of event", run: () => stepKind(-1) },
];
const moving = [
  { keys: ["("], help: "Move its start to the cursor (or drag the mark)", button: "Start here", style: "bare", enabled: canMove, run: () => moveEnds({ start_s: view.cursorS }) },
  { keys: [")"], help: "Move its end to the cursor", button: "End here", style: "bare", enabled: canMove, run: () => moveEnds({ end_s: view.cursorS }) },
];
const paging = [
  { keys: ["PageUp"], help: "Turn the page", button: "‹", style: "bare", enabled: () => current() && page.offset > 0, run: () => turn(-1) },
  { keys: ["PageDown"], help: "Turn the page", button: "›", style: "bare", enabled: () => current() && hasMore(), run: () => turn(1) },
];

byId("event-bar").append(...buttonsFor([...commands, ...moving, ...paging]));
stripEvents.addEventListener("episode", () => canMove() && moveEnds(view.episode));

/** @type {import("./dashboard.js").Panel} */
export const events = {
  id: "events",
  title: "Events",
  commands: [...commands, ...paging],
  withStrip: moving,
  left: () => sum("open"),
  show(entering) {
    if (afterDue && !dueCount() && isSaved()) {
      const then = afterDue;
      [kind, page.events] = ["", []];
      enter("report");
      return then();
    }
    isShown = true;
    showKinds();
    fit();
    if (!page.events.length) list.replaceChildren(placeholder("Loading the events…", ""));
    queueMicrotask(() => load(page.offset, entering ? Math.max(index, 0) : undefined)); // once `unsaved` is up to date
  },
  leave() {
    [isShown, afterDue, view.episode] = [false, null, null];
    chosen.clear();
    paint();
  },
};
