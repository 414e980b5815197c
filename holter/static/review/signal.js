/** The ECG in stretches of fixed length, fetched ahead of the viewer and kept for a while. */
import { unpack } from "../shared/canvas.js";
import { clamp } from "../shared/dom.js";
import { isSaved, recording, request, state } from "./study.js";

const STRETCH_S = 30;
const MOST_KEPT = 60;
const FINAL = Math.ceil(recording.duration_s / STRETCH_S) - 1;

/**
 * @typedef {{timeS: number, letter: string, rrMs: number | null, checked: boolean}} Beat
 * @typedef {{start_s: number, end_s: number, title: string, kind: string}} Band
 * @typedef {{startS: number, rateHz: number, leads: Float32Array[], beats: Beat[], bands: Band[], pWavesS: number[]}} Stretch
 */

/** @type {Map<string, {stretch?: Stretch, revision?: string, error?: Error}>} */
const kept = new Map();

/** @param {any} body @returns {Stretch} */
export function parseStretch({ start_s, rate_hz, leads, beats, bands, p_waves_s }) {
  return {
    startS: start_s,
    rateHz: rate_hz,
    leads: leads.map(unpack),
    beats: beats.map(([timeS, letter, rrMs, checked]) => ({ timeS, letter, rrMs, checked })),
    bands,
    pWavesS: p_waves_s,
  };
}

/** What is at hand of a span. Whatever is missing or out of date is fetched, and then `arrived` is called.
 * @param {number} startS @param {number} endS @param {boolean} filtered @param {() => void} arrived */
export function signalBetween(startS, endS, filtered, arrived) {
  wanted = { numbers: stretchesOf(startS, endS), filtered, arrived };
  const entries = fetchWanted();
  const stretches = entries.flatMap((entry) => entry.stretch ?? []);
  return {
    stretches,
    beats: stretches.flatMap((stretch) => stretch.beats),
    loading: stretches.length < entries.length,
    error: entries.find((entry) => entry.error)?.error,
  };
}

/** The beats at hand around a span. It fetches nothing. @param {number} startS @param {number} endS @param {boolean} filtered */
export const beatsAround = (startS, endS, filtered) =>
  stretchesOf(startS, endS).flatMap((number) => kept.get(keyOf(number, filtered))?.stretch?.beats ?? []);

/** Fetch a span that is likely to be shown next. @param {number} startS @param {number} endS @param {boolean} filtered */
export function fetchSignalAhead(startS, endS, filtered) {
  for (const number of stretchesOf(startS, endS)) entryFor(number, filtered);
}

/** Their numbers, in order. @param {number} startS @param {number} endS */
function stretchesOf(startS, endS) {
  const [first, last] = [startS, endS].map((timeS) => clamp(Math.floor(timeS / STRETCH_S), 0, FINAL));
  return Array.from({ length: last - first + 1 }, (_, at) => first + at);
}

export function forgetFailures() {
  for (const [key, entry] of kept) if (entry.error) kept.delete(key);
}

let underWay = 0;
/** @type {{numbers: number[], filtered: boolean, arrived: () => void}} The stretches last asked for. */
let wanted;

/** Their entries. */
function fetchWanted() {
  queueMicrotask(fetchNeighbours); // a key first moves the strip, and then makes its edit
  return wanted.numbers.map((number) => entryFor(number, wanted.filtered));
}

/** Once the wanted stretches are here, and no edit has to share the server with these. */
function fetchNeighbours() {
  const { numbers, filtered } = wanted;
  const entryAt = (number) => kept.get(keyOf(number, filtered));
  if (!isSaved() || !numbers.every((number) => entryAt(number)?.stretch)) return;
  for (const number of [numbers.at(-1) + 1, numbers[0] - 1]) {
    if (number >= 0 && number <= FINAL && !entryAt(number)?.revision) entryFor(number, filtered);
  }
}

const keyOf = (number, filtered) => `${number} ${filtered}`;

/** @param {number} number @param {boolean} filtered */
function entryFor(number, filtered) {
  const key = keyOf(number, filtered);
  const entry = kept.get(key) ?? {};
  kept.delete(key);
  kept.set(key, entry);
  if (kept.size > MOST_KEPT) kept.delete(kept.keys().next().value);
  // Few at a time: dragging through days must not queue a request for every place passed.
  if (entry.revision !== state.revision && underWay < 4) {
    const revision = (entry.revision = state.revision);
    underWay += 1;
    request("signal", { start_s: number * STRETCH_S, length_s: STRETCH_S, filtered })
      .then((body) => ({ stretch: parseStretch(body), error: undefined }), (error) => ({ error }))
      .then((outcome) => {
        underWay -= 1;
        if (entry.revision === revision) Object.assign(entry, outcome);
        if (wanted.numbers.includes(number)) wanted.arrived();
        else fetchWanted();
      });
  }
  return entry;
}
