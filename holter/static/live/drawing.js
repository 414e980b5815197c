/** Draws leads with their beat labels: fitted to a small canvas, or on ECG paper. */
import { beatColour, prepare, token, trace, wash, write } from "../shared/canvas.js";
import { PX_PER_MM, drawGrid } from "../shared/grid.js";

export const PAPER_PX_A_SECOND = 25 * PX_PER_MM;
export const PAPER_ROW_PX = 35 * PX_PER_MM;
export const LABELS_PX = 18;
const LEAST_RANGE_MV = 1.5; // or the noise of an asystole would be drawn as large as beats

/** @typedef {import("./signal.js").Signal} Signal */
/** @typedef {{pen: CanvasRenderingContext2D, width: number, height: number}} Surface */

/** Each lead is scaled to fill its row.
 * @param {HTMLCanvasElement} canvas @param {Signal} signal @param {number} endS
 * @param {number} lengthS @param {number} mostLeads @returns {Surface} */
export function drawFitted(canvas, signal, endS, lengthS, mostLeads) {
  const surface = prepare(canvas);
  const count = Math.min(signal.leads.length, mostLeads);
  const scale = (/** @type {Float32Array} */ all, /** @type {number} */ rowPx) => {
    const [low, high] = extremes(all);
    return { middle: (low + high) / 2, scaleY: (0.95 * rowPx) / Math.max(high - low, LEAST_RANGE_MV) };
  };
  drawLeads(surface, signal, endS - lengthS, surface.width / lengthS, count, scale);
  return surface;
}

/** At 25 mm/s, and at 10 mm/mV if the samples are millivolts.
 * @param {HTMLCanvasElement} canvas @param {Signal} signal @param {number} endS
 * @param {import("./server.js").Stream} stream @returns {Surface} */
export function drawOnPaper(canvas, signal, endS, stream) {
  const surface = prepare(canvas);
  const { pen, width, height } = surface;
  const startS = endS - width / PAPER_PX_A_SECOND;
  drawGrid(pen, { zeroX: -startS * PAPER_PX_A_SECOND, top: LABELS_PX, bottom: height, width });
  const scale = (/** @type {Float32Array} */ all, /** @type {number} */ rowPx) => {
    const [low, high] = extremes(all);
    return { middle: level(all), scaleY: stream.calibrated ? 10 * PX_PER_MM : (0.6 * rowPx) / (high - low || 1) };
  };
  drawLeads(surface, signal, startS, PAPER_PX_A_SECOND, signal.leads.length, scale);
  const rowPx = (height - LABELS_PX) / stream.leads.length;
  stream.leads.forEach((name, lead) => write(pen, name, 6, LABELS_PX + lead * rowPx + 12, { bold: true, backed: true }));
  const gain = stream.calibrated ? "10 mm/mV" : "not calibrated";
  write(pen, `25 mm/s, ${gain}, unfiltered`, width - 6, height - 10, { align: "right", backed: true });
  return surface;
}

/** Fade what is drawn, and say why it is not the present. @param {Surface} surface @param {string} text */
export function cover({ pen, width, height }, text) {
  wash(pen, token("line"), 0.88, 0, 0, width, height);
  write(pen, text, width / 2, Math.min(height / 2, 120), { colour: token("ink"), align: "center", bold: true, size: 16 });
}

/** @param {Surface} surface @param {Signal} signal @param {number} startS @param {number} pxASecond
 * @param {number} count
 * @param {(samples: Float32Array, rowPx: number) => {middle: number, scaleY: number}} scale */
function drawLeads({ pen, width, height }, signal, startS, pxASecond, count, scale) {
  const endS = startS + width / pxASecond;
  const rowPx = (height - LABELS_PX) / count;
  pen.strokeStyle = token("trace");
  pen.lineWidth = 1.2;
  for (let lead = 0; lead < count; lead++) {
    const shown = signal.between(lead, startS, endS);
    const { middle, scaleY } = scale(shown.samples, rowPx);
    const y = LABELS_PX + (lead + 0.5) * rowPx + middle * scaleY;
    trace(pen, shown.samples, { x: (shown.startS - startS) * pxASecond, stepX: pxASecond / signal.rateHz, y, scaleY });
  }
  for (const [timeS, letter] of signal.beats) {
    const style = { colour: beatColour(letter), align: "center", bold: letter !== "N" };
    if (timeS >= startS && timeS <= endS) write(pen, letter, (timeS - startS) * pxASecond, LABELS_PX / 2 + 1, style);
  }
}

/** Missing samples are NaN, which no comparison takes. @param {Float32Array} samples */
function extremes(samples) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of samples) {
    if (value < low) low = value;
    if (value > high) high = value;
  }
  return low <= high ? [low, high] : [0, 0];
}

/** @param {Float32Array} samples */
function level(samples) {
  let [sum, count] = [0, 0];
  for (const value of samples) {
    if (Number.isNaN(value)) continue;
    sum += value;
    count += 1;
  }
  return count ? sum / count : 0;
}
