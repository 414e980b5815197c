/** The alerts that no one has acknowledged, each with its strip. */
import { painter } from "../shared/canvas.js";
import { byId, counted, make, setChildren, unbroken } from "../shared/dom.js";
import { cover, drawFitted } from "./drawing.js";
import { askStrip, post } from "./server.js";
import { Signal } from "./signal.js";
import { clockTime, patientText, say } from "./words.js";

const MOST_CARDS = 12;
const BEFORE_S = 2.5;
const STRIP_S = 9;
const GUARD_MS = 1000; // after a card appears or moves, so that a tap meant for another does not take it
const mayAcknowledge = Boolean(byId("ward-head").dataset.mayAcknowledge);

/** @typedef {import("./server.js").Alert} Alert */
/** @typedef {import("./server.js").Stream} Stream */

class Card {
  /** @type {Stream} */
  stream;
  /** @type {Alert} */
  alert;
  #signal = new Signal();
  #askedUpToS = 0;
  #title = make("strong");
  #name = make("span");
  #when = make("span.small");
  #canvas = document.createElement("canvas");
  #link = /** @type {HTMLAnchorElement} */ (make("a", { "aria-label": "Show every lead" }, this.#canvas));
  #button = /** @type {HTMLButtonElement} */ (make("button", { hidden: !mayAcknowledge, onclick: () => this.#acknowledge() }, "Acknowledge"));
  #failure = "";
  #movedAt = 0;
  #paint = painter(this.#canvas, () => this.#draw());
  element = make("article", {}, make("header", {}, this.#title, this.#name), this.#link, make("footer", {}, this.#when, this.#button));

  /** @param {Stream} stream @param {Alert} alert */
  update(stream, alert) {
    Object.assign(this, { stream, alert });
    this.element.className = `alert ${alert.colour}`;
    this.#title.className = `triage ${alert.colour}`;
    say(this.#title, unbroken(alert.text));
    say(this.#name, patientText(stream));
    say(this.#when, this.#failure || clockTime(stream, alert.start_s) + (alert.ongoing ? ", going on" : ""));
    this.#link.href = `#${stream.id}@${alert.start_s.toFixed(1)}`;
    this.#load();
  }

  /** Where its button is on the screen. */
  get place() {
    const { x, y } = this.#button.getBoundingClientRect();
    return `${x} ${y}`;
  }

  /** @param {string | undefined} formerPlace Before the page was last changed. */
  guard(formerPlace) {
    if (this.place !== formerPlace) this.#movedAt = performance.now();
    this.#button.disabled = performance.now() - this.#movedAt < GUARD_MS || this.alert.id === null;
  }

  /** An interruption has no length, and its strip is the signal that led up to it. */
  get #endS() {
    const { start_s: startS, end_s: endS } = this.alert;
    return startS === endS ? endS : startS - BEFORE_S + STRIP_S;
  }

  /** Again while its signal is still arriving, or its labels may change. */
  async #load() {
    const upToS = Math.min(this.stream.received_s, this.#endS + BEFORE_S);
    if (upToS <= this.#askedUpToS || this.stream.purged) return;
    this.#askedUpToS = upToS;
    try {
      const { trace, beats } = await askStrip(this.stream.id, this.#endS - STRIP_S, this.#endS);
      this.#signal = new Signal().take(trace, beats, 0);
      this.#paint();
    } catch {
      this.#askedUpToS = 0;
    }
  }

  #draw() {
    const surface = drawFitted(this.#canvas, this.#signal, this.#endS, STRIP_S, 2);
    if (this.stream.purged) cover(surface, this.stream.study_url ? "The signal is in the study" : "The signal is deleted");
  }

  async #acknowledge() {
    const { stream, alert } = this;
    this.#failure = await post(`streams/${stream.id}/alerts/${alert.id}/acknowledge`, { colour: alert.colour }).then(
      () => "",
      (error) => `Not acknowledged. ${error.message}`,
    );
  }
}

/** @type {Map<string, Card>} */
let cards = new Map();

/** @param {Stream[]} streams Gravest first. @returns {Alert[]} All that are open, gravest first. */
export function showAlerts(streams) {
  const open = streams.flatMap((stream) => stream.alerts.filter((alert) => !alert.acknowledged).map((alert, place) => ({ stream, alert, place })));
  // Of one colour, closed streams come last, and each patient's gravest before anyone's second.
  open.sort((a, b) => Number(b.alert.colour === "red") - Number(a.alert.colour === "red") || Number(b.stream.open) - Number(a.stream.open) || a.place - b.place);
  const shown = open.slice(0, MOST_CARDS).map((each) => ({ ...each, key: `${each.stream.id} ${each.alert.id ?? each.alert.kind} ${each.alert.colour}` }));
  const places = new Map([...cards.values()].map((card) => [card, card.place]));
  cards = new Map(shown.map(({ key }) => [key, cards.get(key) ?? new Card()]));
  for (const { key, stream, alert } of shown) cards.get(key).update(stream, alert);
  setChildren(byId("alert-cards"), [...cards.values()].map((card) => card.element));
  const rest = open.length > shown.length ? `; the first ${shown.length} are shown` : "";
  say(byId("alert-count"), `${counted(open.length, "alert")} to acknowledge${rest}`);
  byId("alerts").hidden = !open.length;
  for (const card of cards.values()) card.guard(places.get(card));
  return open.map(({ alert }) => alert);
}
