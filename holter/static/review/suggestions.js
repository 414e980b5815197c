/** The group of beats on which one key should mend the most: as a view, and as a card after each correction. */
import { drawBeats, parseWindows } from "./beat-picture.js";
import { beatColour, painter, prepare } from "../shared/canvas.js";
import { byId, counted, make, placeholder } from "../shared/dom.js";
import { buttonsFor, refreshButtons } from "./keys.js";
import { labelCommands } from "./labels.js";
import { showMoment } from "./strip.js";
import { edit, isSaved, lastSaved, latestOnly, mayEdit, state, watch } from "./study.js";
import { drawTiles, makeTile } from "./tiles.js";

const LEAST_CHANCE = 0.5; // for another label to be proposed; below it the group is only unchecked
const SETTLING_MS = 400; // a reviewer who keys on faster than this is not interrupted
const CORRECTIONS = ["relabel", "merge", "set_s_limit", "reject", "change", "decide_many"];
const fetchOffer = latestOnly();
const tiles = byId("suggested-tiles");
/** @type {any} The server's answer, with its `windows`. */
let offer = null;
let isShown = false;

/** A key acts only on beats that are on the screen, and that no unsaved edit may have changed. */
const canDecide = () => mayEdit() && isSaved() && offer?.digest && offer.revision === state.revision;
const decide = (label) => edit("relabel", { beats: { suggestion: offer.digest }, label });
const isDoubted = () => offer?.chance >= LEAST_CHANCE;
const question = () => `${counted(offer.count, `${offer.letter} beat`)} ${isDoubted() ? `may be ${offer.proposed}` : "to confirm"}`;

/** @param {HTMLCanvasElement} canvas */
const overlay = (canvas) => painter(canvas, () => {
  if (!offer?.digest) return prepare(canvas);
  const isTiming = [offer.letter, offer.proposed].every((letter) => "NS".includes(letter));
  drawBeats(canvas, offer.windows.beats, { rateHz: offer.windows.rateHz, fromS: isTiming ? -1.2 : -0.4, toS: 0.5, colour: beatColour(offer.letter) });
});
const painters = [overlay(byId("suggested-overlay")), overlay(byId("offer-overlay")), painter(tiles, () => offer?.digest && drawTiles(tiles, offer.beats, offer.windows))];

async function load() {
  tiles.classList.add("loading");
  try {
    offer = await fetchOffer("suggestion");
  } catch (error) {
    offer = null;
    tiles.replaceChildren(placeholder("The suggestion could not be loaded", error.message, load));
  }
  tiles.classList.remove("loading");
  if (offer?.digest) {
    offer.windows = parseWindows(offer);
    tiles.replaceChildren(...offer.beats.map((beat) => makeTile(beat, () => showMoment(beat.time_s))));
    if (isShown) showMoment(offer.beats[0].time_s);
  } else if (offer) {
    tiles.replaceChildren(placeholder("Nothing more to suggest", "No group of beats is likely enough to be wrong. Go on to the events."));
  }
  byId("suggested-target").textContent = byId("offer-question").textContent = offer?.digest ? question() : "";
  byId("suggested-note").textContent = !offer?.digest ? "" : `${offer.count > offer.beats.length ? `${offer.beats.length} of them, spread evenly. ` : ""}${
    isDoubted() ? "Their label is in doubt." : "Probably right. Confirming them sharpens what follows."}`;
  byId("offer").hidden = isShown || !canDecide() || !isDoubted() || !offer.follows_correction;
  for (const paint of painters) paint();
  refreshButtons();
}

let settling;
let isDue = false;

/** Fetch the offer that a correction is owed, once the keys have rested. An edit would have to wait for it. */
function settle() {
  clearTimeout(settling);
  settling = setTimeout(() => {
    if (isDue && !isShown && isSaved()) load();
    isDue = false;
  }, SETTLING_MS);
}

document.addEventListener("keydown", settle);
watch(() => {
  byId("offer").hidden = true;
  isDue = !isShown && CORRECTIONS.includes(lastSaved?.command) && lastSaved.label !== "same";
  settle();
});

const isOffered = () => !byId("offer").hidden && byId("offer").clientWidth > 0 && canDecide();
/** These hold in every view that shows the strip. @type {import("./keys.js").Command[]} */
export const offerCommands = [
  { keys: [";"], help: "Take the suggestion on the card beside the strip", button: "Take", style: "primary", enabled: isOffered, run: () => decide(offer.proposed) },
];
byId("offer-actions").append(...buttonsFor(offerCommands), make("a.button", { href: "#view=suggested" }, "Look"),
  make("button.quiet", { onclick: () => (byId("offer").hidden = true) }, "Not now"));

const commands = [
  { keys: ["Enter", ";"], help: "Take the suggested label", button: "Take", style: "primary", enabled: () => canDecide() && isDoubted(), run: () => decide(offer.proposed) },
  { keys: ["a"], help: "Their label is right", button: "Keep label", enabled: canDecide, run: () => decide("same") },
  ...labelCommands(decide, canDecide),
];
byId("suggested-bar").append(...buttonsFor(commands));

/** @type {import("./dashboard.js").Panel} */
export const suggested = {
  id: "suggested",
  title: "Suggested",
  commands,
  show() {
    isShown = byId("offer").hidden = true;
    load();
  },
  leave: () => (isShown = false),
};
