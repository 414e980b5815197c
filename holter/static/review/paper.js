/** Draws the strip: ECG paper, the leads, the labels and the marks. It keeps no state. */
import { beatColour, prepare, token, trace, wash, write } from "../shared/canvas.js";
import { PX_PER_MM, drawGrid } from "../shared/grid.js";
import { timeOfDay } from "./clock.js";
import { recording, state } from "./study.js";

export const HEAD_PX = 34;
const FOOT_PX = 18;
const LEAST_LANE_PX = 32;
const OVERLAP = 1.2; // how much more than the paper's height the usual complexes may take

/**
 * @typedef {object} View
 * @property {number} startS The time at the left edge.
 * @property {number} speed In mm/s.
 * @property {number} gain In mm/mV.
 * @property {boolean} gainIsSet Until the user sets it, the gain follows the room.
 * @property {boolean} filtered
 * @property {number} cursorS
 * @property {{fromS: number, toS: number, fromY?: number, toY?: number} | null} calipers
 * @property {{start_s: number, end_s: number} | null} episode The one whose ends can be dragged.
 */

export const leastHeightPx = HEAD_PX + FOOT_PX + LEAST_LANE_PX * recording.leads.length;

const reachMv = recording.leads.flatMap((lead) => lead.reach_mv).reduce((sum, mv) => sum + mv);

/** The standard 10 mm/mV, or half of it where the usual complexes would not fit. @param {number} heightPx */
export const fittingGain = (heightPx) => (reachMv * 10 * PX_PER_MM <= (heightPx - HEAD_PX - FOOT_PX) * OVERLAP ? 10 : 5);

/** Each lead gets the room that its complexes need, and an equal share of the rest.
 * @param {number} roomPx @param {number} scaleY @returns {number[]} */
function baselines(roomPx, scaleY) {
  const pxPerMv = Math.min(scaleY, (0.9 * roomPx) / reachMv);
  const sparePx = (roomPx - reachMv * pxPerMv) / recording.leads.length;
  let top = HEAD_PX;
  return recording.leads.map(({ reach_mv: [up, down] }) => {
    const y = top + sparePx / 2 + up * pxPerMv;
    top = y + down * pxPerMv + sparePx / 2;
    return y;
  });
}

/** @param {HTMLCanvasElement} canvas @param {View} view
 * @param {ReturnType<import("./signal.js").signalBetween>} signal */
export function drawStrip(canvas, view, signal) {
  const { pen, width, height } = prepare(canvas);
  const [pxPerS, scaleY, bottom] = [view.speed * PX_PER_MM, view.gain * PX_PER_MM, height - FOOT_PX];
  const xOf = (/** @type {number} */ timeS) => (timeS - view.startS) * pxPerS;
  const levels = baselines(bottom - HEAD_PX, scaleY);
  const sheet = { pen, width, height, view, pxPerS, scaleY, bottom, xOf, levels, endS: view.startS + width / pxPerS };
  drawGrid(pen, { zeroX: xOf(0), top: HEAD_PX, bottom, width });
  drawLeads(sheet, signal.stretches);
  drawMargins(sheet);
  drawGutter(sheet);
  drawTimes(sheet, drawBands(sheet, signal.stretches));
  drawBeats(sheet, signal.beats);
  drawPWaves(sheet, signal.stretches.flatMap((stretch) => stretch.pWavesS));
  drawMarks(sheet);
  if (view.calipers) drawCalipers(sheet, view.calipers, signal.beats);
  const note = signal.error ? `${signal.error.message} Click here to try again.` : signal.loading && "Loading the ECG…";
  const colour = token(signal.error ? "red" : "ink-soft");
  if (note) write(sheet.pen, note, sheet.width / 2, sheet.height / 2, { align: "center", size: 13, backed: true, colour });
}

/** A tall complex fades where it reaches the labels and the times. */
function drawMargins({ pen, width, bottom }) {
  wash(pen, token("surface"), 0.72, 0, 0, width, HEAD_PX);
  wash(pen, token("surface"), 0.72, 0, bottom, width, FOOT_PX);
}

/** @param {any} sheet @param {number[][]} taken The parts of the foot that hold a band's title. */
function drawTimes({ pen, bottom, view, xOf, endS }, taken) {
  const everyS = Math.max(1, 50 / view.speed);
  for (let timeS = Math.max(0, Math.ceil(view.startS / everyS) * everyS); timeS < endS; timeS += everyS) {
    if (taken.some(([left, right]) => xOf(timeS) < right && xOf(timeS) + 52 > left)) continue;
    wash(pen, token("line-strong"), 1, Math.round(xOf(timeS)), bottom, 1, 12);
    write(pen, timeOfDay(timeS), xOf(timeS) + 4, bottom + 10);
  }
}

/** Titles go in the foot, clear of the trace. Returns the parts that they take. */
function drawBands({ pen, width, bottom, xOf }, stretches) {
  const bands = new Map(stretches.flatMap((each) => each.bands).map((band) => [`${band.kind} ${band.start_s}`, band]));
  const taken = [];
  for (const band of [...bands.values()].sort((one, other) => one.start_s - other.start_s)) {
    const left = Math.max(xOf(band.start_s), 0);
    const right = Math.min(xOf(band.end_s), width);
    if (right <= left) continue;
    const colour = bandColour(band.kind);
    if (band.kind === "noise") wash(pen, colour, 0.22, left, HEAD_PX, right - left, bottom - HEAD_PX);
    wash(pen, colour, 1, left, bottom - 2, right - left, 3);
    const x = Math.max(left + 2, taken.at(-1)?.[1] ?? 4);
    write(pen, band.title, x, bottom + 10, { colour: band.kind === "noise" ? token("ink-soft") : colour, bold: true, backed: true });
    taken.push([x, x + pen.measureText(band.title).width + 12]);
  }
  return taken;
}

/** @param {string} kind */
export const bandColour = (kind) => token(kind === "noise" ? kind : recording.kinds[kind]?.colour ?? "yellow");

function drawLeads({ pen, view, xOf, pxPerS, endS, levels, scaleY }, stretches) {
  const shown = stretches.map(({ startS, rateHz, leads }) => {
    const first = Math.max(0, Math.floor((view.startS - startS) * rateHz));
    const after = Math.max(0, Math.ceil((endS - startS) * rateHz) + 1);
    return { x: xOf(startS + first / rateHz), stepX: pxPerS / rateHz, leads: leads.map((lead) => lead.subarray(first, after)) };
  });
  levels.forEach((y, lead) => {
    const level = view.filtered ? 0 : middleOf(shown.map((part) => part.leads[lead]));
    pen.strokeStyle = token("trace");
    pen.lineWidth = 1.15;
    for (const part of shown) trace(pen, part.leads[lead], { ...part, y: y + level * scaleY, scaleY });
  });
}

/** Each lead's name and calibration pulse. */
function drawGutter({ pen, bottom, pxPerS, levels, scaleY }) {
  wash(pen, token("surface"), 0.8, 0, HEAD_PX, 0.2 * pxPerS + 14, bottom - HEAD_PX);
  const isRoomy = levels.every((y, lead) => !lead || y - levels[lead - 1] > scaleY + 18);
  recording.leads.forEach(({ name, calibrated }, lead) => {
    const y = levels[lead];
    if (calibrated) drawPulse(pen, y, scaleY, pxPerS);
    const [x, nameY] = isRoomy ? [6, y + 10] : [0.2 * pxPerS + 17, y - 10];
    write(pen, calibrated ? name : `${name} (uncalibrated)`, x, nameY, { bold: true, backed: true, colour: token("ink") });
  });
}

/** The median of what is on screen, so that an unfiltered lead stays in its lane. */
function middleOf(parts) {
  const some = parts.flatMap((part) => [...part.filter((value, index) => index % 8 === 0 && !Number.isNaN(value))]);
  return some.sort((one, other) => one - other)[some.length >> 1] ?? 0;
}

/** 1 mV for 200 ms. */
function drawPulse(pen, y, heightPx, pxPerS) {
  pen.strokeStyle = token("accent");
  pen.stroke(new Path2D(`M2 ${y}h5v${-heightPx}h${0.2 * pxPerS}v${heightPx}h5`));
}

function drawBeats({ pen, view, xOf, pxPerS, width }, beats) {
  for (const { timeS, letter, rrMs, checked } of beats) {
    const x = xOf(timeS);
    const gap = (rrMs / 1000) * pxPerS;
    if (x < 4 || x - gap > width + 20) continue;
    const current = Math.abs(timeS - view.cursorS) < 0.002;
    if (current) wash(pen, beatColour(letter), 1, x - 9, 2, 18, 17);
    write(pen, letter, x, 11, { colour: current ? token("surface") : beatColour(letter), align: "center", bold: letter !== "N" || current, size: 13 });
    if (checked && !current) wash(pen, beatColour(letter), 1, x - 4, 18, 8, 1);
    if (gap > 27) write(pen, String(rrMs), x - gap / 2, 26, { align: "center" });
  }
}

/** The server sends only those in and around the episodes that they are the proof of. */
function drawPWaves({ pen, xOf, bottom, width }, timesS) {
  for (const x of timesS.map(xOf).filter((each) => each > 0 && each < width)) {
    write(pen, "p", x, HEAD_PX + 6, { colour: token("accent"), align: "center", bold: true });
    for (let y = HEAD_PX + 15; y < bottom; y += 6) wash(pen, token("accent"), 0.55, Math.round(x), y, 1, 2);
  }
}

function drawMarks({ pen, view, xOf, bottom }) {
  wash(pen, token("accent"), 0.12, xOf(view.cursorS) - 9, HEAD_PX, 18, bottom - HEAD_PX);
  wash(pen, token("accent"), 1, xOf(view.cursorS) - 0.5, HEAD_PX - 13, 1, 13);
  const notes = [...state.diary.map((entry) => [entry.time_s, `Diary: ${entry.text}`]), ...state.strips.map((strip) => [strip.time_s, `In the report${strip.caption && `: ${strip.caption}`}`])];
  for (const [timeS, text] of notes) {
    write(pen, `▾ ${text}`, xOf(timeS) - 3, HEAD_PX + (text.startsWith("Diary") ? 26 : 9), { colour: token("accent"), bold: true, backed: true });
  }
  if (!view.episode) return;
  for (const [timeS, side] of [[view.episode.start_s, -1], [view.episode.end_s, 1]]) {
    wash(pen, token("yellow-mark"), 0.9, xOf(timeS) - 0.75, HEAD_PX, 1.5, bottom - HEAD_PX);
    wash(pen, token("yellow-mark"), 1, xOf(timeS), (HEAD_PX + bottom) / 2 - 14, side * 8, 28);
  }
}

function drawCalipers({ pen, view, xOf, bottom, width }, { fromS, toS, fromY = NaN, toY = NaN }, beats) {
  const [left, right] = [xOf(Math.min(fromS, toS)), xOf(Math.max(fromS, toS))];
  const colour = token("accent");
  wash(pen, colour, 0.07, left, HEAD_PX, right - left, bottom - HEAD_PX);
  for (const x of [left, right]) wash(pen, colour, 1, x - 0.75, HEAD_PX, 1.5, bottom - HEAD_PX);
  // The span marches out to either side, to show whether a rhythm is regular.
  const step = right - left;
  if (step > 20) for (let x = left % step; x < width; x += step) wash(pen, colour, 0.8, x - 0.5, HEAD_PX, 1, 9);
  const spanS = Math.abs(toS - fromS);
  const parts = [spanS < 10 ? `${Math.round(spanS * 1000)} ms` : `${(Math.floor(spanS * 10) / 10).toFixed(1)} s`];
  if (spanS >= 0.15 && spanS <= 4) parts.push(`${Math.round(60 / spanS)} bpm`);
  // A span that begins just before a beat's mark, and is as long as a QT can be, is taken for one.
  const beat = beats.find(({ timeS }) => timeS - Math.min(fromS, toS) > 0.004 && timeS - Math.min(fromS, toS) < 0.16);
  if (beat?.rrMs && spanS >= 0.2 && spanS <= 0.8) parts.push(`QTc ${Math.round((spanS * 1000) / Math.cbrt(beat.rrMs / 1000))} ms (Fridericia)`);
  if (Math.abs(toY - fromY) > 3 && recording.leads.every((lead) => lead.calibrated)) {
    for (const y of [fromY, toY]) wash(pen, colour, 0.7, left, y - 0.5, step, 1);
    parts.push(`${(Math.abs(toY - fromY) / PX_PER_MM / view.gain).toFixed(2)} mV`);
  }
  const x = Math.max(150, Math.min(width - 150, (Math.max(left, 0) + Math.min(right, width)) / 2));
  write(pen, parts.join(" · "), x, HEAD_PX + 18, { colour, align: "center", bold: true, size: 13, backed: true });
}
