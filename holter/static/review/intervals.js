/** A median beat with its P, QRS and T marks to move, beside the trends of the intervals and of ST. */
import { painter, prepare, token, trace, unpack, wash, write } from "../shared/canvas.js";
import { moment } from "./clock.js";
import { byId, clamp } from "../shared/dom.js";
import { buttonsFor, refreshButtons } from "./keys.js";
import { showMoment, view } from "./strip.js";
import { edit, guardUnsaved, latestOnly, mayEdit, recording, warn } from "./study.js";
import { trendCharts } from "./trend-charts.js";

const MARKS = { p_onset_ms: "P onset", qrs_onset_ms: "QRS onset", qrs_end_ms: "QRS end", t_end_ms: "T end" };
const NAMES = Object.keys(MARKS);
/** Where a mark that the software could not place is offered, from the QRS onset. */
const USUAL_MS = { p_onset_ms: -160, qrs_end_ms: 90, t_end_ms: 400 };
const [STEP_MS, HEAD_PX, MOST_LANES] = [4, 36, 3];
const canvas = byId("median-beat");
const [fetchSeries, fetchBeat] = [latestOnly(), latestOnly()];
const showTrends = trendCharts(byId("interval-trends"), open);
let series = null;
/** @type {any} The median beat on show. */
let beat = null;
/** @type {Record<string, number | null>} Its marks, as moved and perhaps not yet saved. */
let marks = {};
/** @type {Map<number, Record<string, number | null>>} Moved marks that the server does not hold, by their median beat's time. */
const unsaved = new Map();
/** @type {object | null} Those that are on their way to it. */
let sent = null;
let chosen = "t_end_ms";
const paint = painter(canvas, draw);

const isMeasurable = () => beat?.leads.length > 0;
const canMove = () => mayEdit() && isMeasurable();
const lengthMs = () => ((beat.leads[0].length - 1) * 1000) / beat.rate_hz;
const pxPerMs = () => canvas.clientWidth / lengthMs();
const xOf = (ms) => (ms + beat.before_ms) * pxPerMs();
const placeOf = (name) => marks[name] ?? marks.qrs_onset_ms + USUAL_MS[name];
const whole = (ms) => (ms === null || Number.isNaN(ms) ? "–" : String(Math.round(ms)));
const isMoved = (from) => NAMES.some((name) => marks[name] !== from[name]);

function readout() {
  const [pr, qrs, qt] = ["p_onset_ms", "qrs_end_ms", "t_end_ms"].map((name) => Math.abs((marks[name] ?? NaN) - marks.qrs_onset_ms));
  return `PR ${whole(pr)} · QRS ${whole(qrs)} · QT ${whole(qt)} · QTc ${whole(qt / Math.cbrt(beat.marks.rr_ms / 1000))} ms`;
}

function draw() {
  const { pen, width, height } = prepare(canvas);
  if (!isMeasurable()) {
    const text = beat ? "Too few like N beats here for a median beat." : "No median beat. Put the cursor on clear beats and press H.";
    return write(pen, text, width / 2, height / 2, { align: "center", size: 13 });
  }
  for (let ms = -beat.before_ms + (beat.before_ms % 40); ms < lengthMs(); ms += 40) {
    wash(pen, token(ms % 200 ? "grid-minor" : "grid-major"), 1, Math.round(xOf(ms)), HEAD_PX, 1, height);
  }
  // Many leads lie over each other, which shows the earliest onset and the latest end.
  const lanes = beat.leads.length > MOST_LANES ? [beat.leads] : beat.leads.map((lead) => [lead]);
  const lanePx = (height - HEAD_PX) / lanes.length;
  lanes.forEach((leads, lane) => {
    const levels = leads.flatMap((lead) => [...lead].filter((value) => !Number.isNaN(value)));
    const [up, down] = [Math.max(0.1, ...levels), Math.max(0.1, ...levels.map((value) => -value))];
    const scaleY = (0.9 * lanePx) / (up + down);
    const y = HEAD_PX + lane * lanePx + 0.05 * lanePx + up * scaleY;
    wash(pen, token("grid-major"), 1, 0, Math.round(y), width, 1);
    write(pen, leads.length > 1 ? "All leads" : recording.leads[lane].name, 6, y - 12, { bold: true, colour: token("ink") });
    Object.assign(pen, { strokeStyle: token("trace"), lineWidth: leads.length > 1 ? 0.8 : 1.4 });
    for (const lead of leads) trace(pen, lead, { x: 0, stepX: width / (lead.length - 1), y, scaleY });
  });
  NAMES.forEach((name, at) => {
    const [x, colour] = [xOf(placeOf(name)), token(name === chosen ? "yellow" : "accent")];
    wash(pen, name === chosen ? token("yellow-mark") : colour, marks[name] === null ? 0.25 : 1, x - 0.75, HEAD_PX - 6, 1.5, height);
    write(pen, MARKS[name] + (marks[name] === null ? ": none" : ""), x, at % 2 ? 8 : 22, { align: "center", bold: name === chosen, colour });
  });
}

function refresh() {
  byId("interval-target").textContent = isMeasurable() ? readout() + (unsaved.has(beat.time_s) ? " · not saved" : "") : "";
  const reported = Object.entries({ pr_ms: "PR", qrs_ms: "QRS", qt_ms: "QT", qtc_ms: "QTc" })
    .map(([name, title]) => `${title} ${whole(series.reported[name])}${series.corrected.includes(name) ? " (reviewer’s)" : ""}`);
  byId("interval-note").textContent = `${beat ? `Median beat of ${moment(beat.time_s)}; a square is 40 ms. ` : ""}Reported: ${reported.join(", ")}.`;
  showTrends(series.trends, beat?.time_s, "No interval was measured");
  paint();
  refreshButtons();
}

/** @param {number} timeS @param {boolean} [follow] */
async function open(timeS, follow = true) {
  if (timeS !== beat?.time_s) saveMoved();
  try {
    const body = await fetchBeat("median-beat", { time_s: timeS });
    beat = { ...body, leads: body.leads.map(unpack) };
  } catch (error) {
    return warn(error.message);
  }
  marks = unsaved.get(beat.time_s) ?? marksOf(beat.marks ?? {});
  if (follow) showMoment(beat.time_s);
  refresh();
}

const marksOf = (from) => Object.fromEntries(NAMES.map((name) => [name, from[name]]));

/** @param {Record<string, number | null>} to */
async function save(to) {
  const { time_s } = beat;
  const mine = (marks = sent = marksOf(to));
  unsaved.set(time_s, mine);
  const refusal = await edit("move_marks", { time_s, ...mine });
  if (sent === mine) sent = null;
  if (!refusal && unsaved.get(time_s) === mine) unsaved.delete(time_s);
}

const hasMoved = () => canMove() && unsaved.has(beat.time_s) && marks !== sent;
const saveMoved = () => hasMoved() && save(marks);

function putBack() {
  unsaved.delete(beat.time_s);
  marks = marksOf(beat.marks);
  refresh();
}

/** A mark stays between its neighbours. @param {number} ms */
function place(ms) {
  const at = NAMES.indexOf(chosen);
  const known = (names) => names.map((name) => marks[name]).filter((each) => each !== null);
  const [low, high] = [Math.max(-beat.before_ms, ...known(NAMES.slice(0, at))), Math.min(lengthMs() - beat.before_ms, ...known(NAMES.slice(at + 1)))];
  marks = { ...marks, [chosen]: clamp(ms, low + STEP_MS, high - STEP_MS) };
  if (sent || isMoved(beat.marks)) unsaved.set(beat.time_s, marks);
  else unsaved.delete(beat.time_s);
  refresh();
}

let dragged = false;
canvas.onpointerdown = (event) => {
  if (!isMeasurable()) return;
  const away = (name) => Math.abs(xOf(placeOf(name)) - event.offsetX);
  chosen = NAMES.reduce((best, name) => (away(name) < away(best) ? name : best));
  dragged = canMove() && away(chosen) < 14;
  canvas.setPointerCapture(event.pointerId);
  paint();
};
canvas.onpointermove = ({ offsetX }) => dragged && place(offsetX / pxPerMs() - beat.before_ms);
canvas.onpointerup = () => {
  if (dragged) saveMoved();
  dragged = false;
};

/** @param {number} by */
function chooseMark(by) {
  chosen = NAMES.at((NAMES.indexOf(chosen) + by) % NAMES.length);
  paint();
}

/** @param {number} by */
const neighbour = (by) => (by > 0 ? series?.times_s.find((each) => each > beat?.time_s) : series?.times_s.findLast((each) => each < beat?.time_s));
const turning = (key, by, button) => ({ keys: [key], help: "Previous or next median beat", button, style: "bare", enabled: () => neighbour(by) !== undefined, run: () => open(neighbour(by)) });

const commands = [
  { keys: ["ArrowLeft"], help: "Move the mark 4 ms (or drag it)", repeats: true, enabled: canMove, run: () => place(placeOf(chosen) - STEP_MS) },
  { keys: ["ArrowRight"], help: "Move the mark 4 ms (or drag it)", repeats: true, enabled: canMove, run: () => place(placeOf(chosen) + STEP_MS) },
  { keys: ["ArrowUp"], help: "Choose another mark", run: () => chooseMark(-1) },
  { keys: ["ArrowDown"], help: "Choose another mark", run: () => chooseMark(1) },
  { keys: ["Enter"], help: "Save the marks, as leaving this beat does", button: "Save", style: "primary", enabled: hasMoved, run: saveMoved },
  { keys: ["Escape"], help: "Put them back where they were", enabled: () => unsaved.has(beat?.time_s), run: putBack },
  { keys: ["x"], help: "That wave cannot be seen", button: "No such wave", enabled: () => canMove() && chosen !== "qrs_onset_ms" && marks[chosen] !== null, run: () => save({ ...marks, [chosen]: null }) },
  { keys: ["r"], help: "Back to the software's marks", button: "Reset", style: "gap", enabled: () => canMove() && beat.marks.corrected.length, run: () => save(beat.software_marks) },
  { keys: ["h"], help: "A median of the 30 s around the strip's cursor", button: "At the cursor", enabled: () => series, run: () => open(view.cursorS) },
  turning("PageUp", -1, "‹"),
  turning("PageDown", 1, "›"),
];
guardUnsaved(() => unsaved.size);
byId("interval-bar").append(...buttonsFor(commands));

/** @type {import("./dashboard.js").Panel} */
export const intervals = {
  id: "intervals",
  title: "Intervals",
  commands,
  async show(entering) {
    try {
      series = await fetchSeries("intervals");
    } catch (error) {
      return warn(error.message);
    }
    const timeS = beat?.time_s ?? series.typical_s;
    if (timeS === null) refresh();
    else open(timeS, entering);
  },
  leave: saveMoved,
};
