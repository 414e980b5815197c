/** The prematurity at which a beat is S: a histogram with a limit to move, and the beats on each side. */
import { beatColour, painter, prepare, token, wash, write } from "../shared/canvas.js";
import { byId, clamp, figure } from "../shared/dom.js";
import { buttonsFor, refreshButtons } from "./keys.js";
import { showMoment } from "./strip.js";
import { edit, isSaved, latestOnly, mayEdit, warn } from "./study.js";
import { Tiles } from "./tiles.js";

const [SIDE_PX, AXIS_PX] = [36, 18];
const canvas = byId("prematurity");
const fetchCounts = latestOnly();
const sides = ["late", "early"].map((side) => new Tiles(byId(`${side}-tiles`), "limit-beats", ["No beats", "None lie on this side."]));
/** @type {{from_percent: number, N: number[], S: number[]} | null} Beats for each per cent early. */
let counts = null;
let percent = 0;
const paint = painter(canvas, draw);

const sum = (values) => values.reduce((total, value) => total + value, 0);
/** How many beats a limit makes S, and how many N. @param {number} limit */
const changed = (limit) => [sum(counts.N.slice(limit - counts.from_percent)), sum(counts.S.slice(0, limit - counts.from_percent))];
const highest = () => counts.from_percent + counts.N.length - 1;
const barPx = () => (canvas.clientWidth - 2 * SIDE_PX) / counts.N.length;

function draw() {
  const { pen, height } = prepare(canvas);
  if (!counts) return;
  const [bottom, xOf] = [height - AXIS_PX, (each) => SIDE_PX + (each - counts.from_percent) * barPx()];
  const top = Math.log10(Math.max(10, ...counts.N, ...counts.S)) + 0.4;
  for (const letter of "NS") {
    counts[letter].forEach((count, bar) => {
      const tall = count && ((Math.log10(count) + 0.3) / top) * (bottom - 4);
      wash(pen, beatColour(letter), letter === "N" ? 0.35 : 0.6, xOf(counts.from_percent + bar), bottom - tall, barPx() - 1, tall);
    });
  }
  for (let each = 0; each <= highest(); each += 10) write(pen, each ? `${each} % early` : "on time", xOf(each), bottom + 10, { align: "center" });
  write(pen, "Beats, log count", xOf(highest()), 10, { align: "right" });
  wash(pen, token("yellow-mark"), 1, xOf(percent) - 1.5, 0, 3, bottom);
  write(pen, "‹ N", xOf(percent) - 7, 10, { align: "right", bold: true, colour: beatColour("N"), backed: true });
  write(pen, "S ›", xOf(percent) + 7, 10, { bold: true, colour: beatColour("S"), backed: true });
}

/** @param {number} wanted @param {boolean} [withBeats] */
function move(wanted, withBeats = true) {
  percent = clamp(Math.round(wanted), 1, highest());
  const [toS, toN] = changed(percent).map(figure);
  byId("limit-target").textContent = `S from ${percent} % early: ${toS} would become S, and ${toN} N`;
  if (withBeats) sides.forEach((tiles, early) => tiles.open({ percent, early: Boolean(early) }));
  paint();
  refreshButtons();
}

/** It opens on the limit that agrees best with the labels as they are. @param {boolean} entering */
async function show(entering) {
  try {
    counts = await fetchCounts("prematurity");
  } catch (error) {
    return warn(error.message);
  }
  const limits = Array.from({ length: highest() }, (_, at) => at + 1);
  move(entering || !percent ? limits.reduce((best, each) => (sum(changed(each)) < sum(changed(best)) ? each : best)) : percent);
}

const dragTo = ({ offsetX }, withBeats) => counts && move(counts.from_percent + (offsetX - SIDE_PX) / barPx(), withBeats);
canvas.onpointerdown = (event) => canvas.setPointerCapture(event.pointerId);
canvas.onpointermove = (event) => event.buttons && dragTo(event, false);
canvas.onpointerup = (event) => dragTo(event, true);
for (const tiles of sides) tiles.onpick = () => showMoment(tiles.current.time_s);

const commands = [
  { keys: ["ArrowLeft"], help: "Move the limit", button: "‹", style: "bare", repeats: true, enabled: () => counts, run: () => move(percent - 1) },
  { keys: ["ArrowRight"], help: "Move the limit", button: "›", style: "bare", repeats: true, enabled: () => counts, run: () => move(percent + 1) },
  { keys: ["Enter"], help: "Relabel the beats by this limit", button: "Apply", style: "primary", enabled: () => mayEdit() && isSaved() && counts && sum(changed(percent)), run: () => edit("set_s_limit", { percent }) },
];
byId("limit-bar").append(...buttonsFor(commands));

/** @type {import("./dashboard.js").Panel} */
export const sLimit = { id: "s-limit", title: "S limit", commands, show };
