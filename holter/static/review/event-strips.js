/** An event as a small strip, for a page of many. */
import { beatColour, prepare, token, trace, unpack, wash, write } from "../shared/canvas.js";
import { clamp, make } from "../shared/dom.js";
import { moment } from "./clock.js";

const [LEAST_WIDTH_PX, LEAST_HEIGHT_PX, LETTERS_PX] = [250, 92, 11];
const LEAST_RANGE_MV = 1.2; // or the noise in a pause would be drawn as large as beats
const SIGNS = { open: "", accepted: "✓", rejected: "✕" };

/** How many strips fit without scrolling. @param {HTMLElement} element */
export const fittingGrid = (element) => ({
  columns: clamp(Math.floor(element.clientWidth / LEAST_WIDTH_PX), 1, 6),
  rows: clamp(Math.floor(element.clientHeight / LEAST_HEIGHT_PX), 1, 8),
});

/** @param {import("./events.js").Event} event @param {string} words @param {boolean} isNamed */
export function makeStrip({ colour, outcome, start_s, title }, words, isNamed) {
  const caption = make(`div.caption.${isNamed ? "named" : ""}`, { title: `${title}: ${words}` },
    colour && make(`span.triage.${colour}`), isNamed && make("span.name", {}, title), make("strong", {}, words), make("span.end", {}, moment(start_s)), make("b.outcome", {}, SIGNS[outcome]));
  return make(`div.tile.${outcome}`, {}, caption, make("canvas"));
}

/** A line stands at each second. @param {HTMLCanvasElement} canvas @param {import("./events.js").Event} event */
export function drawStrip(canvas, { start_s, end_s, strip }) {
  const { pen, width, height } = prepare(canvas);
  const leads = strip.leads.map(unpack);
  const stepX = width / leads[0].length;
  const xOf = (/** @type {number} */ timeS) => (timeS - strip.start_s) * strip.rate_hz * stepX;
  wash(pen, token("yellow-mark"), 0.13, xOf(start_s) - 2, 0, xOf(end_s) - xOf(start_s) + 4, height);
  for (let timeS = Math.ceil(strip.start_s); xOf(timeS) < width; timeS++) wash(pen, token("grid-major"), 0.7, Math.round(xOf(timeS)), LETTERS_PX, 1, height);
  const lanePx = (height - LETTERS_PX) / leads.length;
  pen.strokeStyle = token("trace");
  pen.lineWidth = 0.9;
  leads.forEach((lead, lane) => {
    const reach = (sign) => lead.reduce((most, value) => (sign * value > most ? sign * value : most), 0);
    const [up, down] = [reach(1), reach(-1)];
    const scaleY = lanePx / Math.max(up + down, LEAST_RANGE_MV);
    trace(pen, lead, { x: 0, stepX, y: LETTERS_PX + lanePx * (lane + 0.5) + ((up - down) / 2) * scaleY, scaleY });
  });
  for (const [timeS, letter] of strip.beats) write(pen, letter, xOf(timeS), 6, { colour: beatColour(letter), align: "center", size: 9, bold: letter !== "N" });
}
