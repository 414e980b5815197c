/** The conclusion, the preview, the signature and what can be downloaded. */
import { moment } from "./clock.js";
import { askStrip, pickedAt, replaceNext } from "./dialogs.js";
import { ask, byId, make, placeholder } from "../shared/dom.js";
import { buttonsFor, refreshButtons } from "./keys.js";
import { canUpdate, setColour, showChanges, sign } from "./signing.js";
import { noteSymptom } from "./strip-commands.js";
import { edit, isSaved, latestOnly, mayEdit, recording, state, tell } from "./study.js";
import { momentLink } from "./summary.js";

const conclusion = byId("conclusion");
/** What the user has typed and the server does not yet hold. No change of state may wipe it. */
let typed = null;
let sent = null;
let previewed = "";
const fetchStrips = latestOnly();

const isSigned = () => state.review_status === "signed";

function show() {
  if (typed?.trim() === state.conclusion.text || (typed?.trim() === "" && isSaved() && sent === typed)) typed = null;
  if (isSaved()) sent = null;
  conclusion.value = typed ?? state.conclusion.text;
  conclusion.readOnly = Boolean(state.locked);
  showChanges(byId("stale"));
  Object.assign(byId("report-note"), { textContent: note(), hidden: !note(), className: `notice ${isSigned() && !state.outdated_report ? "success" : ""}` });
  fetchStrips("strips").then(({ strips }) => fill("picked", strips.map(stripEntry), "None."), (error) => fill("picked", [], error.message));
  fill("diary", state.diary.map(diaryEntry), "No symptoms were noted.");
  fill("versions", state.reports.map(versionEntry), "None yet. Until it is signed, every page says that it is preliminary.");
  fill("log", state.log.map(({ at, who, what }) => [make("span", {}, `${who} ${what}`), make("span.muted.when", {}, at)]), "None yet.");
  if (previewed !== state.revision) preview();
}

function note() {
  if (state.outdated_report) return "The recording was analysed again after it was signed. The signed report is unchanged.";
  if (isSigned()) return `Signed by ${state.reports[0].who}, ${state.reports[0].at}. The study is frozen.`;
  if (state.amendment) return `Amending version ${state.reports.length}: ${state.amendment}`;
  return state.locked || (state.may_sign ? "" : "Only a physician can sign. Mark the study as reviewed when you are done.");
}

function preview() {
  previewed = state.revision;
  if (!navigator.pdfViewerEnabled) {
    const link = make("a.button", { href: `${recording.url}report.pdf?preview`, target: "_blank" }, "Open the PDF");
    const empty = placeholder("This browser cannot show a PDF in the page", "Open it in a tab of its own to read it before you sign.");
    empty.append(link);
    return byId("preview").replaceChildren(empty);
  }
  const src = `${recording.url}report.pdf?preview=${state.revision}#view=FitH&navpanes=0`;
  byId("preview").replaceChildren(placeholder("Preparing the report…", ""), make("iframe", { src, title: "The report", tabIndex: -1 }));
}

/** @param {string} id @param {(Node | false)[][]} entries @param {string} whenEmpty */
function fill(id, entries, whenEmpty) {
  byId(id).replaceChildren(...(entries.length ? entries.map((parts) => make("li", {}, ...parts)) : [make("li.muted", {}, whenEmpty)]));
}

const remover = (command, fields) => !state.locked && make("button.quiet", { onclick: () => edit(command, fields) }, "Remove");

function stripEntry({ key, time_s, caption, removed }) {
  const button = (text, title, onclick) => !state.locked && make("button.quiet", { title, ariaLabel: `${title}: ${caption}`, onclick }, text);
  const command = (name) => () => edit(name, { key });
  const replace = () => {
    replaceNext({ key, caption });
    document.dispatchEvent(new CustomEvent("moment", { detail: time_s }));
    tell("Find the better stretch, then press K.");
  };
  const words = make(removed ? "span.removed" : "span", { title: moment(time_s) }, momentLink(caption, time_s));
  if (removed) return [words, button("Put back", "Put back", command("restore_strip"))];
  const isOwn = key.startsWith("picked") && pickedAt(time_s);
  return [words, button("↑", "Earlier", command("raise_strip")), button("↓", "Later", command("lower_strip")),
    isOwn ? button("Caption", "Caption", () => askStrip(time_s)) : button("Replace", "Replace", replace), button("Remove", "Remove", command("remove_strip"))];
}

function diaryEntry({ id, time_s, text, rhythm }) {
  const words = make("span", {}, text, make("span.second", {}, rhythm));
  return [make("span.when", {}, momentLink(moment(time_s), time_s)), words, id !== null && remover("remove_diary", { id })];
}

function versionEntry({ version, who, at, reason }) {
  const link = make("a.when", { href: `${recording.url}report-v${version}.pdf?download` }, `Version ${version}`);
  return [link, make("span", {}, `${who}, ${at}`, make("span.second", {}, reason))];
}

function saveConclusion() {
  if (typed === null || typed === sent || state.locked) return;
  if (typed.trim() === state.conclusion.text) typed = null;
  else edit("conclude", { text: (sent = typed) });
}

/** @param {string} text */
function replaceConclusion(text) {
  typed = null;
  edit("conclude", { text });
}

function saveAndSign() {
  saveConclusion();
  sign();
}

async function amend() {
  const fields = await ask("amend-dialog");
  if (fields) edit("amend", fields);
}

const download = (address) => make("a", { href: address, download: "" }).click();
const isOpen = () => !state.locked;
const writing = [
  { keys: ["t"], help: "Type in the conclusion; Esc saves it", button: "Edit", shown: isOpen, run: () => conclusion.focus() },
  { keys: ["f"], help: "Put the new figures into the conclusion", button: "Update the figures", enabled: mayEdit, shown: () => isOpen() && canUpdate(), run: () => replaceConclusion(state.conclusion.updated) },
  { keys: ["k"], help: "Keep the conclusion though the findings changed", button: "Keep as it is", enabled: mayEdit, shown: () => isOpen() && state.conclusion.stale && !state.conclusion.outdated_figures.length, run: () => replaceConclusion(conclusion.value) },
  { keys: ["u"], help: "Use the drafted conclusion", button: "Use the draft", enabled: mayEdit, shown: () => isOpen() && state.conclusion.written, run: () => replaceConclusion("") },
];
const finishing = [
  { keys: ["s"], help: "Sign (physicians only)", button: "Sign", style: "primary", enabled: mayEdit, shown: () => state.may_sign && !isSigned(), run: saveAndSign },
  { keys: ["c"], help: "Set the colour (physicians only)", button: "Colour", enabled: mayEdit, shown: () => state.may_sign && !isSigned(), run: setColour },
  { keys: ["r"], help: "Mark as reviewed, or not", button: "Reviewed", enabled: mayEdit, shown: isOpen, pressed: () => state.review_status === "reviewed", run: () => edit(state.review_status === "reviewed" ? "to_review" : "reviewed") },
  { keys: ["p"], help: "Download the PDF", button: "PDF", enabled: isSaved, run: () => download(`${recording.url}report.pdf?download`) },
  { keys: ["a"], help: "Amend the signed report", button: "Amend", shown: () => state.may_sign && isSigned(), run: amend },
];
const others = [
  { keys: ["d"], help: "Type in a diary symptom", button: "Add a symptom", enabled: mayEdit, shown: isOpen, run: noteSymptom },
  { keys: ["Shift+A"], help: "Analyse again", button: "Analyse again", shown: isOpen, run: () => ask("again-dialog") },
  { keys: ["Shift+W"], help: "Export WFDB annotations", run: () => byId("export-annotations").click() },
  { keys: ["Shift+B"], help: "Export beats as CSV", run: () => byId("export-beats").click() },
  { keys: ["Shift+E"], help: "Export episodes as CSV", run: () => byId("export-episodes").click() },
];

conclusion.oninput = () => (typed = conclusion.value);
conclusion.onblur = () => {
  saveConclusion();
  refreshButtons();
};
window.addEventListener("beforeunload", (event) => typed !== null && event.preventDefault());
byId("conclusion-actions").append(...buttonsFor(writing));
byId("sign-actions").append(...buttonsFor(finishing));
byId("study-actions").prepend(...buttonsFor(others));

/** @type {import("./dashboard.js").Panel} */
export const report = { id: "report", title: "Report", commands: [...writing, ...finishing, ...others], hidesStrip: true, show };
