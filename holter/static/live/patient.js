/** What the page knows of one patient, and how far that is still the present. */
import { clamp, make } from "../shared/dom.js";
import { Signal } from "./signal.js";
import { duration, patientText, say } from "./words.js";

export const LOST_AFTER_S = 4;
const FROZEN_AFTER_S = 3;
const TRACE_DELAY_S = 0.9; // behind the newest sample, so that it moves evenly between answers
const LONGEST_DELAY_S = 3;
const BEATS_SENT_S = 12;
const OLD_AFTER_S = 20; // from this age on, the newest sample is not shown as the present
const CLOCK_ERROR = 0.003; // a device's true rate may be this far under its stated one

export class Patient {
  /** @type {import("./server.js").Stream} */
  stream;
  signal = new Signal();
  /** The time at the right edge of its moving trace. */
  shownS = 0;
  #answeredAt = 0;

  /** @param {import("./server.js").Stream} stream */
  update(stream) {
    // The server forgets a deleted patient at once, but the ward must know whose monitoring ended.
    this.stream = { ...stream, patient: stream.patient ?? this.stream?.patient ?? null };
    this.#answeredAt = performance.now();
    if (stream.trace) this.signal.take(stream.trace, stream.beats, stream.received_s - BEATS_SENT_S);
  }

  /** @param {number} elapsedS */
  advance(elapsedS) {
    const newestS = this.stream.received_s;
    const delayS = newestS - this.shownS;
    const speed = clamp(delayS / TRACE_DELAY_S, 0.85, 1.15);
    this.shownS = delayS > LONGEST_DELAY_S ? newestS - TRACE_DELAY_S : Math.min(this.shownS + speed * elapsedS, newestS);
  }

  /** Why the trace stands still; empty if it moves. */
  get frozen() {
    const { open, silent_s: silentS, received_s: receivedS } = this.stream;
    if (performance.now() - this.#answeredAt > 1000 * LOST_AFTER_S) return "No connection";
    if (!open) return "The stream is closed";
    if (!receivedS) return "No signal yet";
    return silentS > FROZEN_AFTER_S ? `No signal for ${duration(silentS)}` : "";
  }

  /** Why the rate and the rhythm are not those of the present; empty if they are. */
  get doubt() {
    if (this.frozen) return this.frozen;
    return this.stream.behind ? "The analysis has fallen behind" : "";
  }

  get colour() {
    return (this.doubt || this.#isOld) && this.stream.colour === "green" ? "grey" : this.stream.colour;
  }

  /** The sender is working through a backlog. */
  get #isOld() {
    return this.stream.age_s > OLD_AFTER_S + CLOCK_ERROR * this.stream.received_s;
  }

  /** The gravest thing that is going on, or else the rhythm. */
  get state() {
    const { alerts, rhythm, age_s: ageS } = this.stream;
    const age = this.#isOld ? `${duration(ageS)} ago: ` : "";
    return this.doubt || age + (alerts.find((alert) => alert.ongoing)?.text ?? rhythm);
  }
}

/** Fill an element with a patient's name, rate and rhythm.
 * @param {HTMLElement} element @param {Patient} patient */
export function summarise(element, patient) {
  if (!element.firstChild) element.append(make("span", {}, make("span.name"), make("span.id")), make("span.rhythm"), make("span.rate"), make("span.warning"));
  const [mark, rhythm, rate, warning] = element.children;
  const [name, id] = mark.children;
  const { stream } = patient;
  const bpm = patient.doubt ? null : stream.heart_rate_bpm;
  element.className = `summary ${patient.colour}`;
  mark.className = `triage ${patient.colour}`;
  say(name, stream.patient?.name ?? "");
  say(id, stream.patient?.id ?? patientText(stream));
  say(warning, stream.warnings.join(" "));
  say(rhythm, patient.state);
  say(rate, bpm === null ? "?" : String(Math.round(bpm)));
}
