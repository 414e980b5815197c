/** The RR histogram and the Poincaré plot. A click opens such a beat, and another click the next. */
import { beatColour, painter, prepare, token, wash, write } from "../shared/canvas.js";
import { clamp, figure } from "../shared/dom.js";
import { showMoment, view } from "./strip.js";
import { request, state, tell } from "./study.js";

const LEFT_PX = 38;
const EDGE_PX = 14;
const AXIS_PX = 18;
const LETTERS = "NSVFPQ";

/** The bins on show: all that hold a beat, and no fewer than reach 1.2 s. */
function binsShown() {
  const last = Math.max(...Object.values(state.rr.histogram).map((counts) => counts.findLastIndex(Boolean)));
  return clamp(last + 4, 1200 / state.rr.step_ms, state.rr.histogram.N.length);
}

function frame({ clientWidth: width, clientHeight: height }) {
  const [bins, bottom] = [binsShown(), height - AXIS_PX];
  return { bins, bottom, right: width - EDGE_PX, binX: (width - LEFT_PX - EDGE_PX) / bins, binY: (bottom - 6) / bins };
}

/** Round intervals for an axis, in bins. @param {number} bins @param {number} binPx */
function axis(bins, binPx) {
  const every = [200, 400, 500, 1000].find((ms) => (ms / state.rr.step_ms) * binPx > 36) ?? 1000;
  return Array.from({ length: Math.floor(((bins - 3) * state.rr.step_ms) / every) }, (_, index) => ((index + 1) * every) / state.rr.step_ms);
}

function drawFrame(pen, { bins, binX, bottom, right }) {
  wash(pen, token("line-strong"), 1, LEFT_PX, bottom, right - LEFT_PX, 1);
  for (const bin of axis(bins, binX)) {
    wash(pen, token("line"), 0.6, Math.round(LEFT_PX + bin * binX), 6, 1, bottom - 6);
    write(pen, String(bin * state.rr.step_ms), LEFT_PX + bin * binX, bottom + 10, { align: "center" });
  }
}

function drawHistogram(canvas) {
  const { pen } = prepare(canvas);
  const box = frame(canvas);
  drawFrame(pen, box);
  const classes = Object.entries(state.rr.histogram).filter(([, counts]) => counts.some(Boolean));
  const top = Math.log10(Math.max(10, ...classes.flatMap(([, counts]) => counts))) + 0.5;
  const heightOf = (count) => (count ? ((Math.log10(count) + 0.3) / top) * (box.bottom - 6) : 0);
  for (let power = 0; power < top - 0.4; power += top > 5 ? 2 : 1) {
    write(pen, power < 3 ? String(10 ** power) : `${10 ** (power - 3)}k`, LEFT_PX - 5, box.bottom - heightOf(10 ** power), { align: "right" });
  }
  classes.forEach(([letter, counts], index) => {
    const outline = new Path2D(`M${LEFT_PX} ${box.bottom}`);
    counts.slice(0, box.bins).forEach((count, bin) => {
      for (const edge of [bin, bin + 1]) outline.lineTo(LEFT_PX + edge * box.binX, box.bottom - heightOf(count));
    });
    outline.lineTo(box.right, box.bottom);
    pen.fillStyle = beatColour(letter);
    pen.globalAlpha = letter === "N" ? 0.35 : 0.5;
    pen.fill(outline);
    pen.globalAlpha = 1;
    write(pen, letter, box.right - 12 * (classes.length - 1 - index), 12, { align: "right", bold: true, colour: beatColour(letter) });
  });
}

function drawPoincare(canvas) {
  const { pen } = prepare(canvas);
  const box = frame(canvas);
  drawFrame(pen, box);
  for (const bin of axis(box.bins, box.binY)) {
    wash(pen, token("line"), 0.6, LEFT_PX, Math.round(box.bottom - bin * box.binY), box.right - LEFT_PX, 1);
    write(pen, String(bin * state.rr.step_ms), LEFT_PX - 5, box.bottom - bin * box.binY, { align: "right" });
  }
  pen.strokeStyle = token("line");
  pen.stroke(new Path2D(`M${LEFT_PX} ${box.bottom}L${box.right} 6`));
  const [labels, before, after, counts] = state.rr.poincare;
  const [colours, width, height] = [[...LETTERS].map(beatColour), Math.max(box.binX, 2), Math.max(box.binY, 2)];
  labels.forEach((label, at) => {
    if (label !== labels[at - 1]) pen.fillStyle = colours[label];
    pen.globalAlpha = Math.min(0.9, 0.35 + Math.log10(counts[at]) / 4);
    pen.fillRect(LEFT_PX + before[at] * box.binX, box.bottom - (after[at] + 1) * box.binY, width, height);
  });
}

/** @param {HTMLCanvasElement} canvas @param {boolean} isPoincare @returns {() => void} Redraws it. */
export function rrChart(canvas, isPoincare) {
  canvas.onclick = async ({ offsetX, offsetY }) => {
    const { binX, binY, bottom } = frame(canvas);
    const query = { after_s: view.cursorS, rr_ms: Math.max(0, (offsetX - LEFT_PX) / binX) * state.rr.step_ms };
    if (isPoincare) query.next_rr_ms = Math.max(0, (bottom - offsetY) / binY) * state.rr.step_ms;
    const found = await request("find-beat", query).catch((error) => ({ error }));
    if (found.error || found.time_s === null) return tell(found.error?.message ?? "No interval could be measured.");
    showMoment(found.time_s);
    tell(`Beat ${figure(found.place)} of ${figure(found.of)} there.${found.of > 1 ? " Click again for the next." : ""}`);
  };
  return painter(canvas, () => (isPoincare ? drawPoincare : drawHistogram)(canvas));
}
