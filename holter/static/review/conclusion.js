/** The conclusion's box. What the user types is never wiped, and never saved over a text that they have not seen. */
import { ask, byId, make } from "../shared/dom.js";
import { buttonsFor, refreshButtons } from "./keys.js";
import { allSaved, edit, guardUnsaved, latestOnly, mayEdit, recording, state, warn } from "./study.js";

const box = byId("conclusion");
const fetchWordings = latestOnly();

/** @type {{text: string, over: string, draft: string} | null} With the written conclusion and the draft when the typing began. */
let unsaved = null;
/** @type {Promise<void> | null} */
let saving = null;

const written = () => (state.conclusion.written ? state.conclusion.text : "");
/** Someone else has written or signed since the typing began. */
const isContested = () => Boolean(unsaved) && !saving && (Boolean(state.locked) || written() !== unsaved.over);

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
    make("p", {}, "The findings have changed since the conclusion was written. Check your own words against them.",
      outdated.length > 0 && make("strong", {}, ` It still says ${outdated.map((figure) => `“${figure}”`).join(", ")}.`)),
    make("ul", {}, ...changes.map(({ was, now }) => make("li", {}, line(now ? "Was: " : "Gone: ", was, now, "del"), line(was ? "Now: " : "New: ", now, was, "ins")))));
}

export function showConclusion() {
  showBox();
  showChanges(byId("stale"));
  fetchWordings("wordings").then(({ wordings }) => {
    byId("wordings").hidden = !wordings.length;
    byId("wordings").querySelector("ul").replaceChildren(...wordings.map(({ who, at, text }) =>
      make("li", {}, make("span.wording", {}, text, make("span.second", {}, `${who}, ${at}`)))));
  }, () => {});
}

function showBox() {
  const isTyping = document.activeElement === box; // when a space or a new line at the end must stay
  if (unsaved?.text.trim() === state.conclusion.text && !saving && !isTyping) unsaved = null;
  const text = unsaved && !state.locked ? unsaved.text : state.conclusion.text;
  if (box.value !== text) box.value = text;
  box.readOnly = Boolean(state.locked);
  byId("unsaved").hidden = !unsaved || Boolean(state.locked);
  byId("contest").hidden = !isContested();
  if (isContested()) {
    byId("contest-title").textContent = state.locked
      ? "Your text was not saved, and is no part of the report:"
      : "While you typed, this was saved as the conclusion. Yours is in the box, not saved.";
    byId("contest-text").textContent = state.locked ? unsaved.text : state.conclusion.text;
  }
  refreshButtons();
}

/** @param {string} text */
function type(text) {
  unsaved = { over: written(), draft: state.conclusion.draft, ...unsaved, text };
  showBox();
}

function save() {
  showBox();
  if (saving || !unsaved || isContested()) return;
  const { text, draft } = unsaved;
  saving = edit("conclude", { text, draft }).then((refusal) => {
    saving = null;
    if (refusal === "") {
      const over = text.trim() === state.conclusion.draft ? "" : text.trim();
      unsaved = unsaved?.text === text ? null : unsaved && { ...unsaved, over };
      if (document.activeElement !== box) save();
    }
    showBox();
  });
}

/** Whether the report now holds what is in the box, and every other edit. If not, the page says why. */
export async function saveEverything() {
  save();
  if (!mayEdit() && !state.locked) return false;
  while (saving) await saving;
  if (isContested() && !state.locked && byId("alert").hidden) warn("There are two conclusions. Choose one first.");
  return (await allSaved()) && (!unsaved || Boolean(state.locked));
}

function saveMine() {
  unsaved.over = written();
  save();
}

async function setMineAside() {
  const { text } = unsaved;
  if (text.trim() && (await edit("set_aside", { text })) !== "") return;
  if (unsaved?.text === text) unsaved = null;
  showBox();
}

async function insertPhrase() {
  const list = byId("phrase-dialog").querySelector("select");
  list.replaceChildren(...recording.phrases.map((text, at) => make("option", { value: text }, `${at + 1}. ${text}`)));
  list.onkeydown = (event) => {
    if (!/^[1-9]$/.test(event.key) || Number(event.key) > list.length) return;
    event.preventDefault();
    list.selectedIndex = Number(event.key) - 1;
    list.form.requestSubmit();
  };
  const fields = await ask("phrase-dialog", { phrase: recording.phrases[0] });
  if (!fields) return;
  type(`${box.value.trimEnd()}\n${fields.phrase}`.trimStart());
  save();
}

const isOpen = () => !state.locked;
const isSettled = () => mayEdit() && !isContested();
const choosing = [
  { keys: ["m"], help: "Of two conclusions, save mine; the other stays in the log", button: "Save mine instead", enabled: mayEdit, shown: () => isContested() && isOpen(), run: saveMine },
  { keys: ["o"], help: "Keep the other; mine goes to the log", button: "Set mine aside", shown: isContested, run: setMineAside },
];
const writing = [
  { keys: ["t"], help: "Type in the conclusion; Esc saves it", button: "Edit", shown: isOpen, run: () => box.focus() },
  { keys: ["i"], help: "Add one of the clinic's phrases", button: "Phrase", enabled: mayEdit, shown: () => isOpen() && recording.phrases.length, run: insertPhrase },
  { keys: ["f"], help: "Bring the drafted sentences up to date; your own words stay", button: "Update drafted sentences", enabled: isSettled, shown: () => isOpen() && state.conclusion.can_update, run: () => edit("update_conclusion") },
  { keys: ["k"], help: "Keep the conclusion though the findings changed", button: "Keep as it is", enabled: isSettled, shown: () => isOpen() && state.conclusion.stale && !state.conclusion.outdated_figures.length, run: () => edit("conclude", { text: box.value }) },
  { keys: ["u"], help: "Use the drafted conclusion", button: "Use the draft", enabled: isSettled, shown: () => isOpen() && state.conclusion.written, run: () => edit("conclude", { text: "" }) },
];
export const conclusionCommands = [...choosing, ...writing];

box.oninput = () => type(box.value);
box.onblur = save;
guardUnsaved(() => unsaved);
byId("contest-actions").append(...buttonsFor(choosing));
byId("conclusion-actions").append(...buttonsFor(writing));
