/** Templates on the left, and the beats of the current one on the right. */
import { makeCard } from "./cards.js";
import { byId, clamp, counted, placeholder, rotate, setChildren } from "../shared/dom.js";
import { buttonsFor, refreshButtons } from "./keys.js";
import { labelCommands } from "./labels.js";
import { fetchMomentAhead, showMoment } from "./strip.js";
import { edit, isSaved, mayEdit, state, tell } from "./study.js";
import { Tiles } from "./tiles.js";

const board = byId("cards");
const order = byId("order");
const members = new Tiles(byId("members"), "template-beats", ["No beats", "This template is empty now."]);

/** @type {any[]} As first offered, so that cards keep their places while they are decided. */
let listed = [];
/** @type {Map<string, HTMLElement>} By what each card shows. */
let cards = new Map();
let index = 0;
let merging = null;
let upToHere = false;

const current = () => listed[index];
const nextUnchecked = () => listed.findIndex((each, at) => at > index && !each.checked);
const momentOf = ({ overlaid_s }) => overlaid_s[overlaid_s.length >> 1];
const isOpen = () => members.leading;
const isClosed = () => !isOpen() && current();
const canDecide = () => mayEdit() && (isOpen() ? members.current : current());

function show(entering) {
  if (entering) merging = null;
  const was = current();
  const fresh = new Map(state.templates.map((template) => [template.number, template]));
  const kept = listed.flatMap(({ number }) => fresh.get(number) ?? []);
  const added = state.templates.filter((template) => !kept.includes(template));
  const stayed = kept.findIndex(({ number }) => number === was?.number);
  listed = kept.toSpliced(stayed < 0 ? index : stayed + 1, 0, ...added);
  index = clamp(stayed < 0 ? index : stayed, 0, listed.length - 1);
  cards = new Map(listed.map((template) => {
    const key = JSON.stringify(template);
    return [key, cards.get(key) ?? makeCard(template)];
  }));
  setChildren(board, [...cards.values()]);
  if (!listed.length) board.append(placeholder("No beats were found", "Look at the signal under Disclosure. If it is no ECG, the recording needs repeating."));
  if (stayed < 0 || entering) return select(index);
  members.load();
  mark();
}

/** @param {number} wanted */
function select(wanted) {
  index = clamp(wanted, 0, listed.length - 1);
  members.leading = upToHere = false;
  if (!current()) return members.open(null);
  order.value = current().order;
  listMembers();
  showMoment(momentOf(current()));
  mark();
  board.children[index].scrollIntoView({ block: "nearest" });
}

function listMembers() {
  upToHere = false;
  members.open({ template: current().number, order: order.value });
}

function mark() {
  listed.forEach((template, at) => {
    board.children[at].classList.toggle("current", at === index);
    board.children[at].ariaSelected = template.number === merging;
  });
  byId("templates").classList.toggle("opened", isOpen());
  [...members.element.children].forEach((tile, at) => tile.classList.toggle("ranged", upToHere && at <= members.index));
  const count = !isOpen() ? current()?.count : upToHere ? members.offset + members.index + 1 : members.targets.length;
  const subject = isOpen() ? (upToHere ? "The first" : "Chosen:") : "Whole template:";
  byId("template-target").textContent = current() ? `${subject} ${counted(count, "beat")}` : "";
  refreshButtons();
}

/** The beats that a key acts on. Taking them moves on to the next decision. */
function take() {
  const template = current().number;
  if (!isOpen()) {
    const next = nextUnchecked();
    if (next >= 0) select(next);
    return { template };
  }
  if (!upToHere) return { times_s: members.take() };
  const beats = { template, order: order.value, up_to_s: members.current.time_s };
  select(index);
  return beats;
}

function merge() {
  const { number } = current();
  if (merging === null) tell("Go to the template to merge it into, and choose Merge again.");
  else if (merging !== number) edit("merge", { beats: { template: merging }, into: { template: number } });
  merging = merging === null ? number : null;
  mark();
}

/** @param {boolean} opened */
function setOpen(opened) {
  members.leading = opened;
  if (!opened) {
    members.chosen.clear();
    upToHere = false;
    merging = null;
  }
  members.mark();
}

function toggleRange() {
  upToHere = !upToHere;
  members.chosen.clear();
  members.mark(false);
}

const columns = () => getComputedStyle(board).gridTemplateColumns.split(" ").length;
const deciding = [
  { keys: ["a"], help: "Accept the label and move on", button: "Accept", style: "primary", enabled: canDecide, run: () => edit("relabel", { beats: take(), label: "same" }) },
  ...labelCommands((label) => edit("relabel", { beats: take(), label }), canDecide),
  { keys: ["/"], help: "Split the template, or split off the chosen beats", button: "Split", enabled: canDecide, run: () => edit("split", { beats: isOpen() ? take() : { template: current().number } }) },
  { keys: ["j"], help: "Merge: press on one template, then on the other", button: "Merge", enabled: () => mayEdit() && isClosed(), pressed: () => merging !== null, run: merge },
  { keys: ["Enter"], help: "Open the template, to label its beats", button: "Open", shown: isClosed, run: () => setOpen(true) },
  { keys: ["h"], help: "Choose every beat from the first to here", button: "Up to here", shown: isOpen, pressed: () => upToHere, run: toggleRange },
  { keys: ["Escape"], help: "Close the template", button: "Close", shown: () => isOpen() || merging !== null, run: () => setOpen(false) },
];
const paging = members.pageCommands();

board.onclick = ({ target }) => target.closest(".tile") && select([...board.children].indexOf(target.closest(".tile")));
board.ondblclick = () => setOpen(true);
order.onchange = () => {
  order.blur();
  if (current()) listMembers();
};
members.onchange = mark;
// While the reviewer looks, fetch where their key will lead: it then shows at once, and the edit has the server to itself.
members.onload = () => {
  const next = listed[nextUnchecked()];
  if (!next || isOpen() || !isSaved() || !mayEdit() || !board.clientWidth) return;
  members.fetchAhead({ template: next.number, order: next.order });
  fetchMomentAhead(momentOf(next));
};
members.onpick = () => (members.leading = true);
byId("template-bar").append(...buttonsFor(deciding));
byId("member-pager").append(members.counter, ...buttonsFor(paging));

/** @type {import("./dashboard.js").Panel} */
export const templates = {
  id: "templates",
  title: "Templates",
  show,
  left: () => state.templates.filter((template) => !template.checked).length,
  commands: [
    ...deciding,
    { keys: ["ArrowRight"], help: "Move among the templates", repeats: true, enabled: isClosed, run: () => select(index + 1) },
    { keys: ["ArrowLeft"], help: "Move among the templates", repeats: true, enabled: isClosed, run: () => select(index - 1) },
    { keys: ["ArrowDown"], help: "Move among the templates", repeats: true, enabled: isClosed, run: () => select(index + columns()) },
    { keys: ["ArrowUp"], help: "Move among the templates", repeats: true, enabled: isClosed, run: () => select(index - columns()) },
    { keys: ["r"], help: "Another order of its beats", run: () => rotate(order) },
    ...members.commands(isOpen),
    ...paging,
  ],
};
