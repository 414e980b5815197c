/** A template's card: its beats laid over each other, fetched when the card comes into sight. */
import { drawBeats, parseWindows } from "./beat-picture.js";
import { beatColour, painter, prepare, token, write } from "../shared/canvas.js";
import { counted, figure, make } from "../shared/dom.js";
import { recording, request } from "./study.js";
import { timing } from "./tiles.js";

/** @type {{timesS: number[], resolve: Function, reject: Function}[]} Not yet answered, oldest first. */
const waiting = [];
/** @type {Map<string, Promise<import("./beat-picture.js").Windows>>} By the times of the beats. */
const overlays = new Map();
const painters = new WeakMap();
const inSight = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) {
    if (!isIntersecting) continue;
    inSight.unobserve(target);
    painters.get(target)();
  }
});

/** @param {any} template @returns {HTMLElement} */
export function makeCard(template) {
  const { number, letter, count, checked, note, prematurity, bpm } = template;
  const canvas = make("canvas");
  painters.set(canvas, () => painter(canvas, () => drawOverlay(canvas, template)));
  inSight.observe(canvas);
  const caption = make("div.caption", {}, make(`b.beat-${letter}`, {}, letter), make("strong", {}, figure(count)),
    make("span.end", {}, note || timing(prematurity) || (bpm ? `${bpm} bpm` : "")), checked && make("span.tick", {}, "✓"));
  const name = `${counted(count, `${letter} beat`)}${checked ? ", checked" : ""}`;
  return make(`div.tile.${checked ? "checked" : ""}`, { role: "option", "data-template": number, "aria-label": name }, caption, canvas);
}

/** @param {HTMLCanvasElement} canvas @param {string} text @param {string} colour A token's name. */
function say(canvas, text, colour) {
  const { pen, width, height } = prepare(canvas);
  write(pen, text, width / 2, height / 2, { align: "center", colour: token(colour) });
}

/** @param {number[]} timesS @returns {Promise<import("./beat-picture.js").Windows>} */
const fetchOverlay = (timesS) => new Promise((resolve, reject) => {
  if (waiting.push({ timesS, resolve, reject }) === 1) setTimeout(fetchWaiting);
});

/** One request at a time, so that an edit or a strip never queues behind a screen of cards. */
async function fetchWaiting() {
  while (waiting.length) {
    const asked = waiting.slice(0, recording.overlays_at_once);
    try {
      const { beats, rateHz } = parseWindows(await request("overlay", { times_s: asked.flatMap(({ timesS }) => timesS).join() }));
      for (const { timesS, resolve } of asked) resolve({ rateHz, beats: beats.splice(0, timesS.length) });
    } catch (error) {
      for (const { reject } of asked) reject(error);
    }
    waiting.splice(0, asked.length);
  }
}

async function drawOverlay(canvas, { overlaid_s, letter }) {
  const times_s = overlaid_s.join();
  if (!overlays.has(times_s)) {
    overlays.set(times_s, fetchOverlay(overlaid_s));
    say(canvas, "Loading…", "noise");
  }
  try {
    const { beats, rateHz } = await overlays.get(times_s);
    drawBeats(canvas, beats, { rateHz, fromS: -0.32, toS: 0.46, colour: beatColour(letter) });
  } catch {
    overlays.delete(times_s);
    say(canvas, "Failed. Click to retry.", "red");
    canvas.onclick = () => drawOverlay(canvas, { overlaid_s, letter });
  }
}
