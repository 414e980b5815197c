/** Times, lengths and names in words. */
import { byId } from "../shared/dom.js";

const timeZone = byId("ward-head").dataset.zone;
const time = new Intl.DateTimeFormat("en-GB", { timeZone, timeStyle: "medium" });
const day = new Intl.DateTimeFormat("en-GB", { timeZone, day: "numeric", month: "short" });

/** By the clinic's clock, after its date unless that is today.
 * @param {import("./server.js").Stream} stream @param {number} timeS */
export function clockTime(stream, timeS) {
  if (stream.started_ms === null) return "No signal yet";
  const moment = stream.started_ms + 1000 * timeS;
  return (day.format(moment) === day.format(Date.now()) ? "" : `${day.format(moment)} `) + time.format(moment);
}

/** @param {import("./server.js").Stream} stream */
export function patientText({ id, patient }) {
  if (!patient) return `The patient of stream ${id}`;
  return patient.name ? `${patient.name} (${patient.id})` : patient.id;
}

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds < 120) return `${Math.floor(seconds)} s`;
  return seconds < 7200 ? `${Math.floor(seconds / 60)} min` : `${Math.floor(seconds / 3600)} h`;
}

/** Leaves an element alone if it says so already, since a screen reader repeats each change.
 * @param {Element} element @param {string} text */
export function say(element, text) {
  if (element.textContent !== text) element.textContent = text;
}
