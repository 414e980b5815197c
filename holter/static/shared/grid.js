/** ECG paper: squares of 1 mm and 5 mm. */
import { token } from "./canvas.js";

export const PX_PER_MM = 96 / 25.4; // a CSS pixel is 1/96 inch

/** @param {CanvasRenderingContext2D} pen
 * @param {{zeroX: number, top: number, bottom: number, width: number, pxPerMm?: number}} place
 * `zeroX` is where time 0 lies, so that the squares move with the signal. */
export function drawGrid(pen, { zeroX, top, bottom, width, pxPerMm = PX_PER_MM }) {
  const hair = 1 / devicePixelRatio;
  const snap = (/** @type {number} */ px) => Math.round(px * devicePixelRatio) * hair;
  for (const [colour, stepMm] of Object.entries({ "grid-minor": 1, "grid-major": 5 })) {
    const step = stepMm * pxPerMm;
    if (step < 3) continue; // such lines would merge into a tint
    pen.fillStyle = token(colour);
    for (let x = zeroX % step; x < width; x += step) pen.fillRect(snap(x), top, hair, bottom - top);
    for (let y = top; y < bottom; y += step) pen.fillRect(0, snap(y), width, hair);
  }
}
