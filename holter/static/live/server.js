/** Asking the server, and the shapes of its answers. */
import { requestJson } from "../shared/request.js";

/** @typedef {{id: number | null, kind: string, colour: "red" | "yellow", text: string, start_s: number,
 *   end_s: number, ongoing: boolean, acknowledged: string | null}} Alert */
/** @typedef {{rate_hz: number, first: number, leads: string[]}} Packed */
/** @typedef {[time_s: number, letter: string]} Beat */
/** @typedef {{id: number, patient: {id: string, name: string} | null, warnings: string[],
 *   leads: string[], calibrated: boolean, colour: string,
 *   heart_rate_bpm: number | null, rhythm: string, open: boolean, purged: boolean, behind: boolean,
 *   received_s: number, silent_s: number, started_ms: number | null, age_s: number,
 *   study_url: string | null, alerts: Alert[], trace?: Packed, beats?: Beat[]}} Stream */

const TIMEOUT_MS = 5000;

/** Rejects with an Error whose message is for the user. @param {string} path From the ward page. */
export const ask = (path) => requestJson(path, { timeoutMs: TIMEOUT_MS });

/** @param {string} path @param {Record<string, string>} fields */
export const post = (path, fields) => requestJson(path, { method: "POST", body: new URLSearchParams(fields), timeoutMs: TIMEOUT_MS });

/** Every lead, and the beats. @param {number} id @param {number} startS @param {number} endS
 * @returns {Promise<{trace: Packed, beats: Beat[]}>} */
export function askStrip(id, startS, endS) {
  const [start, end] = [startS, endS].map((seconds) => Math.max(seconds, 0).toFixed(3));
  return ask(`streams/${id}/strip?start_s=${start}&end_s=${end}`);
}
