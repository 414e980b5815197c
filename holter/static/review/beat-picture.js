/** Small pictures of beats: one with its neighbours, or a template's laid over each other. */
import { prepare, token, trace, unpack, wash } from "../shared/canvas.js";
import { recording } from "./study.js";

/** @typedef {{rateHz: number, beats: Float32Array[][]}} Windows Each beat's leads. */

/** @param {{rate_hz: number, shape: number[], waves: string}} body @returns {Windows} */
export function parseWindows({ rate_hz, shape: [beats, leads, samples], waves }) {
  const all = unpack(waves);
  const leadsOf = (beat) => Array.from({ length: leads }, (_, lead) => all.subarray((beat * leads + lead) * samples).subarray(0, samples));
  return { rateHz: rate_hz, beats: Array.from({ length: beats }, (_, beat) => leadsOf(beat)) };
}

const median = (values) => values.toSorted((one, other) => one - other)[values.length >> 1];

/** Each lead is fitted to its lane by the usual height of the traces.
 * @param {HTMLCanvasElement} canvas @param {Float32Array[][]} beats
 * @param {{rateHz: number, fromS: number, toS: number, colour: string}} style */
export function drawBeats(canvas, beats, { rateHz, fromS, toS, colour }) {
  const { pen, width, height } = prepare(canvas);
  const [first, after] = [fromS, toS].map((timeS) => Math.round((timeS + recording.beat_before_s) * rateHz));
  const stepX = width / (after - first);
  const single = beats.length === 1;
  if (single) wash(pen, colour, 0.11, (-fromS - 0.13) * rateHz * stepX, 0, 0.26 * rateHz * stepX, height);
  const leads = beats[0]?.length ?? 0;
  for (let lead = 0; lead < leads; lead++) {
    const traces = beats.map((beat) => beat[lead].subarray(first, after));
    const reach = (sign) => median(traces.map((each) => each.reduce((most, value) => (sign * value > most ? sign * value : most), 0)));
    const [up, down, lane] = [reach(1), reach(-1), height / leads];
    const scaleY = (lane * 0.86) / Math.max(up + down, 0.7);
    pen.strokeStyle = single ? token("trace") : colour;
    pen.globalAlpha = Math.max(0.28, 1 / Math.sqrt(beats.length));
    for (const each of traces) trace(pen, each, { x: 0, stepX, y: lane * (lead + 0.5) + ((up - down) / 2) * scaleY, scaleY });
  }
}
