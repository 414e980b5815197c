/** The samples and beats of a few seconds of one stream. */
import { unpack } from "../shared/canvas.js";

const KEPT_S = 30;

export class Signal {
  rateHz = 1;
  first = 0;
  /** @type {Float32Array[]} */
  leads = [];
  /** @type {import("./server.js").Beat[]} */
  beats = [];

  get after() {
    return this.first + (this.leads[0]?.length ?? 0);
  }

  get endS() {
    return this.after / this.rateHz;
  }

  /** Replace all from its first sample on, and keep what leads up to that.
   * @param {import("./server.js").Packed} packed @param {import("./server.js").Beat[]} beats
   * @param {number} beatsFromS */
  take(packed, beats, beatsFromS) {
    const joins = this.first <= packed.first && packed.first <= this.after;
    const first = joins ? Math.max(this.first, packed.first - Math.round(KEPT_S * packed.rate_hz)) : packed.first;
    this.leads = packed.leads.map(unpack).map((newer, lead) => {
      const joined = new Float32Array(packed.first - first + newer.length);
      if (joins && this.leads[lead]) joined.set(this.leads[lead].subarray(first - this.first, packed.first - this.first));
      joined.set(newer, packed.first - first);
      return joined;
    });
    [this.first, this.rateHz] = [first, packed.rate_hz];
    const older = this.beats.filter(([timeS]) => timeS < beatsFromS && timeS * this.rateHz >= first);
    this.beats = [...older, ...beats];
    return this;
  }

  /** One lead's samples in a span, and the time of the first.
   * @param {number} lead @param {number} startS @param {number} endS */
  between(lead, startS, endS) {
    const [low, high] = [startS, endS].map((timeS) => Math.max(Math.round(timeS * this.rateHz) - this.first, 0));
    return { samples: this.leads[lead].subarray(low, high), startS: (this.first + low) / this.rateHz };
  }
}
