/** The report view: the preview, its strips and diary, the signature and what can be downloaded. */
import { ask, byId, make, placeholder } from "../shared/dom.js";
import { moment } from "./clock.js";
import { conclusionCommands, saveEverything, showConclusion } from "./conclusion.js";
import { askAndSave, askStrip, pickedAt, replaceNext } from "./dialogs.js";
import { buttonsFor } from "./keys.js";
import { setColour, sign } from "./signing.js";
import { noteSymptom } from "./strip-commands.js";
import { edit, latestOnly, mayEdit, recording, state } from "./study.js";
import { momentLink } from "./summary.js";

let previewed = "";
const fetchStrips = latestOnly();

const isSigned = () => state.review_status === "signed";

function show() {
  showConclusion();
  Object.assign(byId("report-note"), { textContent: note(), hidden: !note(), className: `notice ${isSigned() && !state.outdated_report ? "success" : ""}` });
  fetchStrips("strips").then(({ strips }) => fill("picked", strips.map(stripEntry), "None."), (error) => fill("picked", [], error.message));
  fill("diary", [...state.diary.map(diaryEntry), ...state.unplaced_diary.map(unplacedEntry)], "No diary was given.");
  fill("versions", state.reports.map(versionEntry), "None yet. Until it is signed, every page says that it is preliminary.");
  byId("deliveries").replaceChildren(...state.deliveries.map(({ is_failing, text }) => make(is_failing ? "p.notice.warning" : "p.small.muted", {}, text)));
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
    const link = make("a.button", { href: `${recording.url}report.pdf?preview`, target: "_blank", onclick: onceSaved }, "Open the PDF");
    const empty = placeholder("This browser cannot show a PDF in the page", "Open it in a tab of its own to read it before you sign.");
    empty.append(link);
    return byId("preview").replaceChildren(empty);
  }
  const src = `${recording.url}report.pdf?preview=${state.revision}#view=FitH&navpanes=0`;
  byId("preview").replaceChildren(placeholder("Preparing the report…", ""), make("iframe", { src, title: "The report", tabIndex: -1 }));
}

/** Follow a link only when what it gives holds every edit. @param {MouseEvent} click */
async function onceSaved(click) {
  const link = /** @type {HTMLAnchorElement} */ (click.currentTarget).cloneNode();
  click.preventDefault();
  if (await saveEverything()) /** @type {HTMLAnchorElement} */ (link).click();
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
    document.dispatchEvent(new CustomEvent("moment", { detail: time_s }));
    replaceNext({ key, caption });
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

function unplacedEntry({ id, text }) {
  return [make("span", {}, text, make("span.second", {}, "Cannot be set beside the ECG")), remover("remove_diary", { id })];
}

function versionEntry({ version, who, at, reason }) {
  const link = make("a.when", { href: `${recording.url}report-v${version}.pdf?download` }, `Version ${version}`);
  return [link, make("span", {}, `${who}, ${at}`, make("span.second", {}, reason))];
}

const amend = () => askAndSave("amend-dialog", {}, () => "", (fields) => edit("amend", fields));

async function cancelAmendment() {
  if (await ask("cancel-dialog")) edit("cancel_amendment");
}

async function analyseAgain() {
  if (await saveEverything()) ask("again-dialog", { revision: state.revision });
}

const downloadPdf = () => make("a", { href: `${recording.url}report.pdf?download`, download: "", onclick: onceSaved }).click();
const isOpen = () => !state.locked;
const maySign = () => state.may_sign && !isSigned();
const finishing = [
  { keys: ["s"], help: "Sign (physicians only), after the events that must be decided on", button: "Sign", style: "primary", enabled: mayEdit, shown: maySign, run: sign },
  { keys: ["c"], help: "Set the colour (physicians only)", button: "Colour", enabled: mayEdit, shown: maySign, run: () => setColour() },
  { keys: ["r"], help: "Mark as reviewed, or not", button: "Reviewed", enabled: mayEdit, shown: isOpen, pressed: () => state.review_status === "reviewed", run: () => edit(state.review_status === "reviewed" ? "to_review" : "reviewed") },
  { keys: ["p"], help: "Download the PDF", button: "PDF", run: downloadPdf },
  { keys: ["a"], help: "Amend the signed report", button: "Amend", shown: () => state.may_sign && isSigned(), run: amend },
  { keys: ["Shift+C"], help: "Cancel the amendment", button: "Cancel the amendment", enabled: mayEdit, shown: () => maySign() && state.amendment, run: cancelAmendment },
];
const others = [
  { keys: ["d"], help: "Type in a diary symptom", button: "Add a symptom", enabled: mayEdit, shown: isOpen, run: noteSymptom },
  { keys: ["Shift+A"], help: "Analyse again", button: "Analyse again", shown: isOpen, run: analyseAgain },
  { keys: ["Shift+W"], help: "Export WFDB annotations", run: () => byId("export-annotations").click() },
  { keys: ["Shift+B"], help: "Export beats as CSV", run: () => byId("export-beats").click() },
  { keys: ["Shift+E"], help: "Export episodes as CSV", run: () => byId("export-episodes").click() },
];

for (const link of byId("exports").querySelectorAll("a")) link.onclick = onceSaved;
byId("sign-actions").append(...buttonsFor(finishing));
byId("study-actions").prepend(...buttonsFor(others));

/** @type {import("./dashboard.js").Panel} */
export const report = { id: "report", title: "Report", commands: [...conclusionCommands, ...finishing, ...others], hidesStrip: true, show };
