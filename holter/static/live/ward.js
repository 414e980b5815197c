/** The ward page: asks the server twice a second, and keeps every part of the page up to date. */
import { byId } from "../shared/dom.js";
import { csrfToken } from "../shared/request.js";
import { showAlerts } from "./alerts.js";
import { drawLeads, openLeads, showLeads } from "./leads.js";
import { LOST_AFTER_S, Patient } from "./patient.js";
import { ask } from "./server.js";
import { sound } from "./sound.js";
import { drawTile, showTiles } from "./tiles.js";
import { duration, say } from "./words.js";

const ASK_EVERY_MS = 500;
const FRAME_MS = 45;

/** Gravest first. @type {Map<number, Patient>} */
let patients = new Map();
/** @type {Patient | undefined} */
let opened;
let [answeredAt, hasAnswer, failure] = [performance.now(), false, ""];

async function poll() {
  const askedAt = performance.now();
  try {
    const drawn = [...patients].map(([id, patient]) => `${id}:${patient.signal.endS.toFixed(2)}`);
    const { tiles } = await ask(`tiles?drawn=${drawn}`);
    patients = new Map(tiles.map(({ id }) => [id, patients.get(id) ?? new Patient()]));
    for (const stream of tiles) patients.get(stream.id).update(stream);
    if (!hasAnswer || (opened && !patients.has(opened.stream.id))) followAddress();
    show();
    [answeredAt, hasAnswer, failure] = [performance.now(), true, ""];
  } catch (error) {
    failure = error.message;
  }
  setTimeout(poll, Math.max(askedAt + ASK_EVERY_MS - performance.now(), ASK_EVERY_MS / 5));
}

/** Also on a timer of its own, so that a request that hangs cannot leave the page looking well. */
function show() {
  const lostS = (performance.now() - answeredAt) / 1000;
  const isLost = lostS > LOST_AFTER_S;
  byId("connection").hidden = !isLost;
  if (isLost) say(byId("connection"), `${failure || "The server does not answer."} No new alert can be shown. Trying again, for ${duration(lostS)} now.`);
  const open = showAlerts([...patients.values()].map((patient) => patient.stream));
  sound(open[0]?.colour ?? (isLost ? "yellow" : undefined));
  document.title = `${open.length ? `(${open.length}) ` : ""}Ward · Holter`;
  showTiles([...patients.values()]);
  showLeads();
  byId("no-streams").hidden = !hasAnswer || isLost || patients.size > 0;
}

function followAddress() {
  const [, id, atS] = location.hash.match(/^#(\d+)(?:@(\d+(?:\.\d+)?))?$/) ?? [];
  opened = patients.get(Number(id));
  byId("tiles").hidden = Boolean(opened);
  openLeads(opened, atS ? Number(atS) : null);
}

let drawnAt = performance.now();

/** @param {number} now */
function frame(now) {
  requestAnimationFrame(frame);
  if (now - drawnAt < FRAME_MS) return;
  for (const patient of patients.values()) {
    patient.advance((now - drawnAt) / 1000);
    drawTile(patient);
  }
  drawLeads();
  drawnAt = now;
}

/** A browser grants it only over HTTPS or on localhost, and drops it whenever the page is hidden. */
const keepScreenOn = () => document.hidden || navigator.wakeLock?.request().catch(() => null);

addEventListener("hashchange", followAddress);
addEventListener("click", ({ target }) => {
  // A link to the present address changes nothing by itself, though the trace may have been moved.
  if (target instanceof Element && target.closest("a")?.href === location.href) followAddress();
});
addEventListener("submit", ({ target }) => {
  // The page outlives a login, and with it the token that its forms were given.
  if (target instanceof HTMLFormElement) target.csrfmiddlewaretoken.value = csrfToken();
});
document.addEventListener("visibilitychange", keepScreenOn);
keepScreenOn();
setInterval(show, ASK_EVERY_MS);
requestAnimationFrame(frame);
poll();
