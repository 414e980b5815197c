/** A page of beats as tiles, to be stepped through, chosen and labelled. */
import { drawBeats, parseWindows } from "./beat-picture.js";
import { beatColour, painter } from "../shared/canvas.js";
import { timeOfDay } from "./clock.js";
import { clamp, figure, make, placeholder } from "../shared/dom.js";
import { refreshButtons } from "./keys.js";
import { showMoment } from "./strip.js";
import { askAhead, latestOnly } from "./study.js";

const TILE_WIDTH_PX = 170;
const TILE_HEIGHT_PX = 104;

/** How early or late a beat comes. @param {number | null} prematurity Its RR over the usual RR, if known. */
export function timing(prematurity) {
  if (prematurity === null) return "";
  if (prematurity >= 2) return "very late";
  const percent = Math.round((prematurity - 1) * 100);
  if (Math.abs(percent) < 8) return "";
  return percent < 0 ? `${-percent} % early` : `${percent} % late`;
}

/** @param {{time_s: number, letter: string, confidence: number, prematurity: number | null}} beat
 * @param {(event: MouseEvent) => void} onclick */
export function makeTile({ time_s, letter, confidence, prematurity }, onclick) {
  const sure = confidence === 1 ? "✓" : confidence < 0.9 ? `${Math.min(Math.round(confidence * 100), 89)} % sure` : "";
  const caption = make("div.caption", {}, make(`b.beat-${letter}`, {}, letter), make("span", {}, timing(prematurity)), make("span.end", {}, sure || timeOfDay(time_s)));
  return make("div.tile", { role: "option", onclick }, caption, make("canvas"));
}

/** @param {HTMLElement} element It holds a tile for each beat.
 * @param {{letter: string}[]} beats @param {import("./beat-picture.js").Windows} windows */
export function drawTiles(element, beats, windows) {
  beats.forEach(({ letter }, index) => {
    const style = { rateHz: windows.rateHz, fromS: -1.4, toS: 1.1, colour: beatColour(letter) };
    drawBeats(element.children[index].querySelector("canvas"), [windows.beats[index]], style);
  });
}

export class Tiles {
  /** @type {{time_s: number, letter: string, confidence: number, prematurity: number | null}[]} */
  beats = [];
  total = 0;
  offset = 0;
  index = 0;
  /** @type {Set<number>} Times. With none chosen, a key acts on the current beat. */
  chosen = new Set();
  /** Whether the strip follows the current beat. */
  leading = false;
  /** @type {(() => void) | undefined} */
  onchange;
  /** @type {(() => void) | undefined} */
  onpick;
  /** @type {(() => void) | undefined} */
  onload;
  counter = make("span.muted.small");
  #request = latestOnly();
  #source = null;
  #windows = null;
  #columns = 1;
  #limit = 1;

  /** @param {HTMLElement} element @param {string} path @param {[string, string]} whenEmpty */
  constructor(element, path, whenEmpty) {
    this.element = element;
    this.path = path;
    this.whenEmpty = whenEmpty;
    painter(element, () => this.#source && (this.#fit() ? this.load() : this.#draw()));
  }

  get current() {
    return this.beats[this.index];
  }

  /** The times that a key acts on. */
  get targets() {
    return this.chosen.size ? [...this.chosen] : this.current ? [this.current.time_s] : [];
  }

  /** Begin at the top of another list. @param {object | null} source Its query. */
  open(source) {
    this.#source = source;
    this.offset = this.index = 0;
    this.beats = [];
    this.chosen.clear();
    if (!source) return this.#fill();
    this.element.classList.add("loading");
    this.#fit();
    this.load();
  }

  async load() {
    let body;
    try {
      body = await this.#request(this.path, { ...this.#source, offset: this.offset, limit: this.#limit });
    } catch (error) {
      this.beats = [];
      return this.#fill(placeholder("The beats could not be loaded", error.message, () => this.load()));
    }
    const wasS = this.current?.time_s;
    Object.assign(this, { beats: body.beats, total: body.total, offset: body.offset });
    this.#windows = parseWindows(body);
    const stayed = this.beats.findIndex((beat) => beat.time_s === wasS);
    this.index = clamp(stayed < 0 ? this.index : stayed, 0, this.beats.length - 1);
    this.counter.textContent = this.total ? `${figure(this.offset + 1)}–${figure(this.offset + this.beats.length)} of ${figure(this.total)}` : "";
    this.#fill(...(this.total ? this.beats.map((beat, index) => this.#tile(beat, index)) : [placeholder(...this.whenEmpty)]));
    this.#draw();
    this.mark(stayed < 0);
    this.onload?.();
  }

  /** So that `open` has it at once. @param {object} source */
  fetchAhead(source) {
    askAhead(this.path, { ...source, offset: 0, limit: this.#limit });
  }

  /** @param {number} by @param {boolean} [choosing] */
  step(by, choosing = false) {
    if (!this.current) return;
    if (choosing) this.chosen.add(this.current.time_s);
    const wanted = this.index + by;
    if (wanted < 0 ? this.offset > 0 : wanted >= this.beats.length && this.offset + this.beats.length < this.total) {
      return this.turn(Math.sign(by), (wanted + this.#limit) % this.#limit);
    }
    this.index = clamp(wanted, 0, this.beats.length - 1);
    if (choosing) this.chosen.add(this.current.time_s);
    this.mark();
  }

  /** @param {number} pages @param {number} [index] */
  turn(pages, index = 0) {
    if (this.offset + pages * this.#limit >= this.total) return;
    Object.assign(this, { offset: Math.max(0, this.offset + pages * this.#limit), index, beats: [] });
    this.load();
  }

  toggle() {
    if (this.current && !this.chosen.delete(this.current.time_s)) this.chosen.add(this.current.time_s);
    this.mark();
  }

  /** Hand over the targets and move on, without waiting for the edit to be saved. */
  take() {
    const { targets } = this;
    this.chosen.clear();
    const next = this.beats.findIndex((beat, index) => index >= this.index && !targets.includes(beat.time_s));
    if (next >= 0) this.index = next;
    this.mark();
    return targets;
  }

  mark(follow = true) {
    this.beats.forEach((beat, index) => {
      this.element.children[index].classList.toggle("current", this.leading && index === this.index);
      this.element.children[index].ariaSelected = String(this.chosen.has(beat.time_s));
    });
    if (follow && this.leading && this.current && this.element.clientWidth) showMoment(this.current.time_s);
    this.onchange?.();
    refreshButtons();
  }

  /** @param {() => unknown} enabled @returns {import("./keys.js").Command[]} */
  commands(enabled) {
    return [
      { keys: ["ArrowRight"], help: "Move among the beats", repeats: true, run: () => this.step(1) },
      { keys: ["ArrowLeft"], help: "Move among the beats", repeats: true, run: () => this.step(-1) },
      { keys: ["ArrowDown"], help: "Move among the beats", repeats: true, run: () => this.step(this.#columns) },
      { keys: ["ArrowUp"], help: "Move among the beats", repeats: true, run: () => this.step(-this.#columns) },
      { keys: [" "], help: "Choose this beat too", run: () => this.toggle() },
      { keys: ["Shift+ArrowRight"], help: "Choose it and the next", repeats: true, run: () => this.step(1, true) },
    ].map((command) => ({ ...command, enabled }));
  }

  /** @returns {import("./keys.js").Command[]} */
  pageCommands() {
    return [
      { keys: ["PageUp"], help: "Turn the page", button: "‹", style: "bare", enabled: () => this.offset > 0, run: () => this.turn(-1) },
      { keys: ["PageDown"], help: "Turn the page", button: "›", style: "bare", enabled: () => this.offset + this.beats.length < this.total, run: () => this.turn(1) },
    ];
  }

  /** Fill the room that there is. True if that changes the size of a page. */
  #fit() {
    const before = this.#limit;
    this.#columns = clamp(Math.floor(this.element.clientWidth / TILE_WIDTH_PX), 1, 10);
    const rows = clamp(Math.floor(this.element.clientHeight / TILE_HEIGHT_PX), 1, 9);
    this.#limit = this.#columns * rows;
    this.element.style.gridTemplate = `repeat(${rows}, minmax(0, 1fr)) / repeat(${this.#columns}, minmax(0, 1fr))`;
    return before !== this.#limit;
  }

  #fill(...children) {
    this.element.classList.remove("loading");
    this.element.replaceChildren(...children);
  }

  #tile(shown, index) {
    const onclick = (event) => {
      if (!this.beats[index]) return;
      const range = this.beats.slice(Math.min(index, this.index), Math.max(index, this.index) + 1);
      if (event.shiftKey) for (const beat of range) this.chosen.add(beat.time_s);
      const again = this.leading && index === this.index; // how a finger chooses several
      this.index = index;
      this.onpick?.();
      if (!event.shiftKey && (again || event.ctrlKey || event.metaKey)) this.toggle();
      else this.mark();
    };
    return makeTile(shown, onclick);
  }

  #draw() {
    drawTiles(this.element, this.beats, this.#windows);
  }
}
