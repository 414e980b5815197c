/** A tile for each patient, with a moving trace. */
import { byId, make, setChildren } from "../shared/dom.js";
import { cover, drawFitted } from "./drawing.js";
import { summarise } from "./patient.js";

const PX_A_SECOND = 55;
const LONGEST_S = 10;
const LEADS = 2;
const FEW = 6;

/** @typedef {import("./patient.js").Patient} Patient */
/** @type {WeakMap<Patient, HTMLElement>} */
const tiles = new WeakMap();

/** @param {Patient[]} patients Gravest first. */
export function showTiles(patients) {
  for (const patient of patients) {
    if (!tiles.has(patient)) tiles.set(patient, make("a", { href: `#${patient.stream.id}` }, make("div"), make("canvas")));
    tiles.get(patient).className = `tile ${patient.colour}${patient.stream.open ? "" : " closed"}`;
    summarise(tiles.get(patient).querySelector("div"), patient);
  }
  byId("tiles").classList.toggle("few", patients.filter((patient) => patient.stream.open).length <= FEW);
  setChildren(byId("tiles"), patients.map((patient) => tiles.get(patient)));
}

/** @param {Patient} patient */
export function drawTile(patient) {
  const canvas = tiles.get(patient)?.querySelector("canvas");
  if (!canvas?.clientWidth) return;
  const lengthS = Math.min(canvas.clientWidth / PX_A_SECOND, LONGEST_S);
  const surface = drawFitted(canvas, patient.signal, patient.shownS, lengthS, LEADS);
  if (patient.frozen) cover(surface, patient.frozen);
}
