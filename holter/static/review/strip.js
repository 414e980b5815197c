/** The strip viewer: where it is, how it moves, and what the pointer does on it. */
import { painter } from "../shared/canvas.js";
import { moment } from "./clock.js";
import { byId, clamp } from "../shared/dom.js";
import { refreshButtons } from "./keys.js";
import { PX_PER_MM } from "../shared/grid.js";
import { drawStrip, fittingGain, leastHeightPx } from "./paper.js";
import { beatsAround, fetchSignalAhead, forgetFailures, signalBetween } from "./signal.js";
import { recording, watch } from "./study.js";

const GRIP_PX = 11;
const canvas = byId("strip");
const scrubber = byId("scrubber");

/** @type {import("./paper.js").View} */
export const view = { startS: 0, speed: 25, gain: 10, gainIsSet: false, filtered: true, cursorS: 0, calipers: null, episode: null };
/** "cursor" when the cursor moves; "episode" when an end of `view.episode` has been dragged. */
export const stripEvents = new EventTarget();

export const paint = painter(canvas, () => {
  if (glideToS !== null) glideOn();
  if (!view.gainIsSet) byId("gain").value = view.gain = fittingGain(canvas.clientHeight);
  const signal = nearby();
  drawStrip(canvas, view, signal);
  canvas.ariaBusy = signal.loading;
  byId("strip-time").textContent = moment(view.cursorS);
  scrubber.value = view.startS + widthS() / 2;
  refreshButtons();
});

/** @type {number | null} */
let glideToS = null;
let focused = false;

const pxPerS = () => view.speed * PX_PER_MM;
export const widthS = () => (canvas.clientWidth || innerWidth) / pxPerS();
/** The span of signal that a screen which begins at `startS` needs. @param {number} startS @returns {[number, number]} */
const spanFrom = (startS) => [startS - 2, startS + widthS() + 2];
const nearby = () => signalBetween(...spanFrom(view.startS), view.filtered, paint);
const bounded = (startS) => clamp(startS, -0.5, Math.max(-0.5, recording.duration_s + 0.5 - widthS()));
/** Where a screen begins that has `timeS` this far across it. */
const startFor = (timeS, share = 0.5) => bounded(timeS - widthS() * share);

export const beatsNearby = () => nearby().beats;
/** Buttons ask this often, so it must not ask for the strip's width, which would lay the page out. */
export const beatAtCursor = () => beatsAround(view.cursorS - 1, view.cursorS + 1, view.filtered).find((beat) => Math.abs(beat.timeS - view.cursorS) < 0.002);
export const hasFocus = () => focused;

/** Whether the class keys and the arrows act on the strip or on the panel above it.
 * @param {boolean} wanted */
export function focusStrip(wanted) {
  focused = wanted;
  document.body.classList.toggle("on-strip", wanted);
}

/** Open the ECG at a moment. @param {number} timeS @param {number} [share] How far across it lies. */
export function showMoment(timeS, share) {
  glideToS = null;
  view.startS = startFor(timeS, share);
  view.calipers = null;
  placeCursor(timeS);
  nearby(); // without waiting for the next frame
}

/** So that `showMoment` has it at once. @param {number} timeS */
export function fetchMomentAhead(timeS) {
  fetchSignalAhead(...spanFrom(startFor(timeS)), view.filtered);
}

/** Move the cursor, and follow it if it nears an edge. @param {number} timeS */
export function moveCursor(timeS) {
  const across = (timeS - (glideToS ?? view.startS)) / widthS();
  if (across < 0.08 || across > 0.92) glideToS = startFor(timeS);
  placeCursor(timeS);
}

/** Travel smoothly, taking the cursor along. @param {number} screens */
export function travel(screens) {
  glideToS = bounded((glideToS ?? view.startS) + screens * widthS());
  keepCursorInSight(glideToS);
}

/** @param {number} timeS */
function placeCursor(timeS) {
  view.cursorS = clamp(timeS, 0, recording.duration_s);
  stripEvents.dispatchEvent(new Event("cursor"));
  paint();
}

/** A key must never act on a beat that has scrolled away. @param {number} startS */
function keepCursorInSight(startS) {
  const inSight = view.cursorS >= startS && view.cursorS <= startS + widthS();
  placeCursor(inSight ? view.cursorS : startS + widthS() / 2);
}

/** @param {number} startS */
function panTo(startS) {
  glideToS = null;
  view.startS = bounded(startS);
  keepCursorInSight(view.startS);
}

function glideOn() {
  const leftS = glideToS - view.startS;
  const arrived = Math.abs(leftS) * pxPerS() < 2 || matchMedia("(prefers-reduced-motion)").matches;
  view.startS += arrived ? leftS : leftS * 0.3;
  if (arrived) glideToS = null;
  else paint();
}

/** @param {PointerEvent} event */
const timeAt = (event) => clamp(view.startS + event.offsetX / pxPerS(), 0, recording.duration_s);

/** The end of the calipers or of the episode that is under the pointer. @param {PointerEvent} event */
function gripAt(event) {
  /** @type {[any, string][]} */
  const ends = [[view.calipers, "toS"], [view.calipers, "fromS"], [view.episode, "start_s"], [view.episode, "end_s"]];
  return ends.find(([owner, end]) => owner && Math.abs(owner[end] - timeAt(event)) * pxPerS() < GRIP_PX);
}

/** What a drag that begins with `down` does as it moves. @param {PointerEvent} down */
function dragFrom(down) {
  const [owner, end] = gripAt(down) ?? [];
  const [startS, fromS, fromY] = [view.startS, timeAt(down), down.offsetY];
  if (owner) return { move: (event) => (owner[end] = timeAt(event)), movesEpisode: owner === view.episode };
  if (down.shiftKey || view.calipers) {
    return { move: (event) => (view.calipers = { fromS, fromY, toS: timeAt(event), toY: event.offsetY }) };
  }
  return { move: (event) => panTo(startS - (event.clientX - down.clientX) / pxPerS()) };
}

/** @param {PointerEvent} event */
function pick(event) {
  const near = (beat) => Math.abs(beat.timeS - timeAt(event)) * pxPerS() < GRIP_PX;
  placeCursor(beatsNearby().find(near)?.timeS ?? timeAt(event));
  focusStrip(true);
}

let drag = null;
canvas.onpointerdown = (event) => {
  if (event.button) return;
  canvas.setPointerCapture(event.pointerId);
  forgetFailures();
  drag = { ...dragFrom(event), x: event.clientX, y: event.clientY, moved: false };
};
canvas.onpointermove = (event) => {
  canvas.classList.toggle("gripping", Boolean(gripAt(event)));
  if (!drag) return;
  drag.moved ||= Math.hypot(event.clientX - drag.x, event.clientY - drag.y) > 4;
  if (drag.moved) drag.move(event);
  paint();
};
canvas.onpointerup = (event) => {
  if (drag && !drag.moved) pick(event);
  else if (drag?.movesEpisode) stripEvents.dispatchEvent(new Event("episode"));
  drag = null;
};
canvas.onpointercancel = () => (drag = null);
canvas.addEventListener("wheel", (event) => {
  const scrollsLeads = canvas.parentElement.scrollHeight > canvas.parentElement.clientHeight + 1;
  if (event.ctrlKey || (scrollsLeads && !event.deltaX)) return;
  event.preventDefault();
  panTo(view.startS + ((event.deltaX || event.deltaY) * (event.deltaMode ? 30 : 1)) / pxPerS());
}, { passive: false });

canvas.style.minHeight = `${leastHeightPx}px`;
scrubber.max = recording.duration_s;
scrubber.oninput = () => showMoment(Number(scrubber.value));
watch(paint);
