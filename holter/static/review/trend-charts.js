/** Small charts of one measure each over the recording, stacked on one time axis. */
import { painter, prepare, token, wash, write } from "../shared/canvas.js";
import { ticks } from "./clock.js";
import { recording } from "./study.js";

const [LEFT_PX, RIGHT_PX, AXIS_PX, LEAST_LANE_PX] = [46, 22, 18, 62];

/** @typedef {{title: string, points: [number, number][]}} Trend Each point is a time and a value. */

/** @param {HTMLCanvasElement} canvas @param {(timeS: number) => void} onpick Gets the nearest point's time.
 * @returns {(trends: Trend[], chosenS?: number, whenEmpty?: string) => void} Shows them. */
export function trendCharts(canvas, onpick) {
  let shown = { trends: [], chosenS: undefined, whenEmpty: "" };
  const xOf = (timeS) => LEFT_PX + (timeS / recording.duration_s) * (canvas.clientWidth - LEFT_PX - RIGHT_PX);
  const paint = painter(canvas, () => draw(prepare(canvas), xOf, shown));
  canvas.onclick = ({ offsetX }) => {
    const timesS = shown.trends.flatMap(({ points }) => points.map(([timeS]) => timeS));
    if (timesS.length) onpick(timesS.reduce((best, each) => (Math.abs(xOf(each) - offsetX) < Math.abs(xOf(best) - offsetX) ? each : best)));
  };
  return (trends, chosenS, whenEmpty = "") => {
    shown = { trends: trends.filter(({ points }) => points.length), chosenS, whenEmpty };
    canvas.style.minHeight = `${shown.trends.length * LEAST_LANE_PX + AXIS_PX}px`;
    paint();
  };
}

function draw({ pen, width, height }, xOf, { trends, chosenS, whenEmpty }) {
  if (!trends.length) return write(pen, whenEmpty, width / 2, height / 2, { align: "center", size: 13 });
  const [bottom, plotPx] = [height - AXIS_PX, width - LEFT_PX - RIGHT_PX];
  for (const { timeS, text } of ticks(plotPx / 75)) {
    wash(pen, token("line"), 0.6, Math.round(xOf(timeS)), 0, 1, bottom);
    write(pen, text, xOf(timeS), bottom + 10, { align: "center" });
  }
  if (chosenS !== undefined) wash(pen, token("yellow-mark"), 0.9, xOf(chosenS) - 1, 0, 2, bottom);
  trends.forEach(({ title, points }, lane) => {
    const [top, foot] = [(lane * bottom) / trends.length + 22, ((lane + 1) * bottom) / trends.length - 6];
    const [step, digits] = title.endsWith("mV") ? [0.05, 2] : [10, 0];
    const values = points.map(([, value]) => value);
    const [low, high] = [Math.floor(Math.min(...values) / step - 0.5) * step, Math.ceil(Math.max(...values) / step + 0.5) * step];
    const yOf = (value) => foot - ((value - low) / (high - low)) * (foot - top);
    write(pen, title, LEFT_PX, top - 10, { colour: token("ink"), bold: true, backed: true });
    for (const level of [low, high]) {
      wash(pen, token("line"), 1, LEFT_PX, Math.round(yOf(level)), plotPx, 1);
      write(pen, level.toFixed(digits), LEFT_PX - 6, yOf(level), { align: "right" });
    }
    const side = points.length < 60 ? 5 : 2.5;
    for (const [timeS, value] of points) wash(pen, token("accent"), 1, xOf(timeS) - side / 2, yOf(value) - side / 2, side, side);
  });
}
