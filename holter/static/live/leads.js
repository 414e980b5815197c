/** One patient's every lead, live or at an earlier time. The address is `#stream` or `#stream@seconds`. */
import { write } from "../shared/canvas.js";
import { byId, clamp, make } from "../shared/dom.js";
import { LABELS_PX, PAPER_PX_A_SECOND, PAPER_ROW_PX, cover, drawOnPaper } from "./drawing.js";
import { summarise } from "./patient.js";
import { ask, askStrip } from "./server.js";
import { Signal } from "./signal.js";
import { clockTime, patientText, say } from "./words.js";

const AROUND_S = 4; // loaded on each side of an earlier time, so that it can be dragged
const ASKED_AGAIN_S = 5; // of a live trace, whose last labels may change
const HISTORY_EVERY_MS = 2000;
const canvas = byId("patient-trace");

/** @type {import("./patient.js").Patient | undefined} */
let patient;
let signal = new Signal();
/** The time at the right edge; null while it follows the stream. @type {number | null} */
let heldS = null;
let [isLoading, loadedFor, historyAt, historyShown] = [false, "", 0, ""];

const lengthS = () => canvas.clientWidth / PAPER_PX_A_SECOND;
const endS = () => heldS ?? patient.shownS;
const leftEdgeTime = () => clockTime(patient.stream, Math.max(endS() - lengthS(), 0));

/** @param {import("./patient.js").Patient | undefined} chosen @param {number | null} atS */
export function openLeads(chosen, atS) {
  [patient, signal, loadedFor, historyAt, historyShown] = [chosen, new Signal(), "", -Infinity, ""];
  byId("patient").hidden = !patient;
  byId("patient-alerts").replaceChildren();
  if (!patient) return;
  canvas.style.height = `${LABELS_PX + Math.max(patient.stream.leads.length, 1.5) * PAPER_ROW_PX}px`;
  byId("patient").scrollIntoView();
  hold(atS === null ? null : atS + 0.7 * lengthS());
}

/** After each answer of the server. */
export function showLeads() {
  if (!patient) return;
  const { stream } = patient;
  summarise(byId("patient-summary"), patient);
  Object.assign(byId("patient-study"), { hidden: !stream.study_url, href: stream.study_url ?? "" });
  if (byId("patient-close")) byId("patient-close").hidden = !stream.open;
  byId("follow").setAttribute("aria-pressed", String(heldS === null));
  Object.assign(byId("position"), { max: stream.received_s, value: heldS ?? stream.received_s });
  byId("not-live").hidden = heldS === null;
  say(byId("not-live"), `Not live: ${leftEdgeTime()}`);
  if (stream.purged && !stream.study_url) return; // nothing of it is left to ask for
  load();
  if (performance.now() - historyAt > HISTORY_EVERY_MS) showHistory(stream);
}

export function drawLeads() {
  if (!patient || !canvas.clientWidth) return;
  const surface = drawOnPaper(canvas, signal, endS(), patient.stream);
  write(surface.pen, leftEdgeTime(), 6, surface.height - 10, { backed: true });
  if (heldS === null && patient.frozen) cover(surface, patient.frozen);
}

/** @param {number | null} timeS */
function hold(timeS) {
  const newestS = patient.stream.received_s;
  heldS = timeS === null ? null : clamp(timeS, Math.min(lengthS(), newestS), newestS);
  showLeads();
}

/** As `hold`, but the newest sample is the way back to the live trace. @param {number} timeS */
function moveTo(timeS) {
  const isLive = timeS >= patient.stream.received_s;
  if (isLive) history.replaceState(null, "", `#${patient.stream.id}`);
  hold(isLive ? null : timeS);
}

async function load() {
  const [into, { id, received_s: newestS }] = [signal, patient.stream];
  const toS = Math.min((heldS ?? newestS) + AROUND_S, newestS);
  const leftS = endS() - lengthS() - AROUND_S;
  const isExtended = heldS === null && loadedFor.startsWith("live");
  const fromS = isExtended ? Math.max(leftS, signal.endS - ASKED_AGAIN_S) : leftS;
  const wanted = `${heldS ?? "live"} ${toS} ${lengthS()}`;
  if (isLoading || wanted === loadedFor) return;
  isLoading = true;
  const strip = await askStrip(id, fromS, toS).catch(() => null);
  isLoading = false;
  if (!strip || into !== signal) return;
  signal.take(strip.trace, strip.beats, fromS);
  loadedFor = wanted;
  if (heldS !== null) load();
}

/** @param {import("./server.js").Stream} stream */
async function showHistory(stream) {
  historyAt = performance.now();
  const answer = await ask(`streams/${stream.id}/alerts`).catch(() => null);
  if (!answer || patient?.stream.id !== stream.id || JSON.stringify(answer) === historyShown) return;
  historyShown = JSON.stringify(answer);
  const row = (/** @type {import("./server.js").Alert} */ alert) => make("li", {}, make(
    "a",
    { href: `#${stream.id}@${alert.start_s.toFixed(1)}` },
    make("span", {}, clockTime(stream, alert.start_s)),
    make(`span.triage.${alert.colour}`, {}, alert.text),
    make("span.muted", {}, alert.acknowledged ? `Acknowledged by ${alert.acknowledged}` : "Not acknowledged"),
  ));
  byId("patient-alerts").replaceChildren(...answer.alerts.map(row));
}

byId("earlier").onclick = () => hold(endS() - 0.8 * lengthS());
byId("later").onclick = () => moveTo(heldS === null ? Infinity : heldS + 0.8 * lengthS());
byId("position").oninput = () => moveTo(byId("position").valueAsNumber + Number(byId("position").step));
byId("follow").onclick = () => moveTo(Infinity);
canvas.onpointerdown = (/** @type {PointerEvent} */ down) => {
  const fromS = endS();
  canvas.setPointerCapture(down.pointerId);
  canvas.onpointermove = (/** @type {PointerEvent} */ move) => {
    const movedPx = move.clientX - down.clientX;
    if (Math.abs(movedPx) > 8) moveTo(fromS - movedPx / PAPER_PX_A_SECOND);
  };
};
canvas.onlostpointercapture = () => (canvas.onpointermove = null);
byId("patient-close")?.addEventListener("click", () => {
  byId("closing-name").textContent = patientText(patient.stream);
  byId("closing").querySelector("form").action = `streams/${patient.stream.id}/close`;
  byId("closing").showModal();
});
