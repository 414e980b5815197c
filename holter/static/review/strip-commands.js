/** Everything that can be done on the strip, by key or by button. */
import { timeOfDay } from "./clock.js";
import { askKind, askStrip, askTime, isReplacing, pickedAt, replaceNext } from "./dialogs.js";
import { ask, byId, clamp } from "../shared/dom.js";
import { bind, buttonsFor } from "./keys.js";
import { labelCommands } from "./labels.js";
import { beatAtCursor, beatsNearby, focusStrip, hasFocus, moveCursor, paint, showMoment, travel, view } from "./strip.js";
import { edit, mayEdit, recording, tell } from "./study.js";

function calipersSpan() {
  const { fromS, toS } = view.calipers;
  return { start_s: Math.min(fromS, toS), end_s: Math.max(fromS, toS) };
}

/** Run `action` on the span between the calipers, then put them away. @param {(span: object) => unknown} action */
const onSpan = (action) => async () => {
  if (!view.calipers) {
    toggleCalipers();
    return tell("Drag the calipers over the span, then choose again.");
  }
  await action(calipersSpan());
  view.calipers = null;
  paint();
};

function toggleCalipers() {
  const next = beatsNearby().find((beat) => beat.timeS > view.cursorS + 0.002);
  view.calipers = view.calipers ? null : { fromS: view.cursorS, toS: next?.timeS ?? view.cursorS + 1 };
  paint();
}

/** @param {number} direction @param {boolean} [selecting] */
function stepBeat(direction, selecting = false) {
  const ahead = (beat) => (beat.timeS - view.cursorS) * direction > 0.002;
  const next = direction > 0 ? beatsNearby().find(ahead) : beatsNearby().findLast(ahead);
  stepTo(next?.timeS ?? view.cursorS + direction, selecting);
}

/** @param {number} timeS @param {boolean} selecting */
function stepTo(timeS, selecting) {
  const fromS = view.calipers?.fromS ?? view.cursorS;
  moveCursor(timeS);
  view.calipers = selecting ? { fromS, toS: view.cursorS } : null;
}

/** @param {string} label */
function relabel(label) {
  edit("relabel", { beats: view.calipers ? calipersSpan() : { times_s: [view.cursorS] }, label });
}

/** @param {"speed" | "gain"} name @param {number} by */
function stepScale(name, by) {
  const select = byId(name);
  select.selectedIndex = clamp(select.selectedIndex + by, 0, select.length - 1);
  select.onchange();
}

/** A time that is typed is the patient's clock's. One that is left at the cursor names the signal there. */
export function noteSymptom() {
  const { cursorS } = view;
  return askTime("diary-dialog", cursorS, (timeS, { time, text }) => {
    const isAtCursor = time === timeOfDay(cursorS) && Math.abs(timeS - cursorS) < 1;
    showMoment(isAtCursor ? cursorS : timeS);
    return edit("add_diary", { time_s: view.cursorS, text, by_clock: !isAtCursor });
  });
}

async function goTo(/** @type {number} */ timeS) {
  showMoment(timeS);
  return "";
}

async function copyLink() {
  const link = `${location.origin}${location.pathname}#view=ecg&t=${view.cursorS.toFixed(3)}`;
  try {
    await navigator.clipboard.writeText(link);
    tell("Copied a link to this moment.");
  } catch {
    ask("link-dialog", { link }); // the clipboard needs HTTPS and permission
    byId("link-dialog").querySelector("input").select();
  }
}

async function addEpisode(span) {
  const chosen = await askKind();
  if (chosen) edit("add_episode", { ...span, ...chosen });
}

function toggleFilter() {
  view.filtered = !view.filtered;
  paint();
}

const viewing = [
  { keys: [","], help: "Back or on one screen", repeats: true, run: () => travel(-0.8) },
  { keys: ["."], help: "Back or on one screen", repeats: true, run: () => travel(0.8) },
  { keys: ["g"], help: "Go to a time", run: () => askTime("time-dialog", view.cursorS, goTo) },
  { keys: ["["], help: "Slower or faster paper", run: () => stepScale("speed", -1) },
  { keys: ["]"], help: "Slower or faster paper", run: () => stepScale("speed", 1) },
  { keys: ["-"], help: "Less or more gain", run: () => stepScale("gain", -1) },
  { keys: ["+", "="], help: "Less or more gain", run: () => stepScale("gain", 1) },
  { keys: ["b"], help: "0.5–40 Hz filter on or off", button: "Filter", pressed: () => view.filtered, run: toggleFilter },
  { keys: ["c"], help: "Calipers (or Shift and drag)", button: "Calipers", pressed: () => Boolean(view.calipers), run: toggleCalipers },
  { keys: ["l"], help: "Copy a link to this moment", button: "Link", run: copyLink },
];
const marking = [
  { keys: ["i"], help: "Insert a beat at the cursor", button: "Insert", enabled: () => mayEdit() && !beatAtCursor(), run: () => edit("insert", { time_s: view.cursorS }) },
  { keys: ["m"], help: "Mark the calipers' span as noise", button: "Noise", enabled: mayEdit, run: onSpan((span) => edit("mark", { ...span, readable: false })) },
  { keys: ["u"], help: "Mark that span as readable", button: "Readable", enabled: mayEdit, run: onSpan((span) => edit("mark", { ...span, readable: true })) },
  { keys: ["o"], help: "Add an episode over that span", button: "Episode", enabled: mayEdit, run: onSpan(addEpisode) },
  { keys: ["d"], help: "Type in a diary symptom", button: "Diary", enabled: mayEdit, run: noteSymptom },
  { keys: ["k"], help: "Keep this strip for the report, or add a finding with it", button: "Keep", enabled: mayEdit, pressed: () => Boolean(pickedAt(view.cursorS)), run: () => askStrip(view.cursorS) },
];
const labelling = labelCommands(relabel, () => view.calipers || beatAtCursor());
const stepping = [
  { keys: ["ArrowLeft"], help: "Previous or next beat", repeats: true, run: () => stepBeat(-1) },
  { keys: ["ArrowRight"], help: "Previous or next beat", repeats: true, run: () => stepBeat(1) },
  { keys: ["Shift+ArrowLeft"], help: "Stretch the calipers by a beat", repeats: true, run: () => stepBeat(-1, true) },
  { keys: ["Shift+ArrowRight"], help: "Stretch the calipers by a beat", repeats: true, run: () => stepBeat(1, true) },
  { keys: ["ArrowUp"], help: "Cursor back or on 1 mm", repeats: true, run: () => stepTo(view.cursorS - 1 / view.speed, Boolean(view.calipers)) },
  { keys: ["ArrowDown"], help: "Cursor back or on 1 mm", repeats: true, run: () => stepTo(view.cursorS + 1 / view.speed, Boolean(view.calipers)) },
  { keys: ["Home"], help: "Start of the recording", run: () => showMoment(0) },
  { keys: ["End"], help: "End of the recording", run: () => showMoment(recording.duration_s) },
];

/** @param {() => boolean} isShown @param {() => boolean} panelTakesKeys */
export function bindStrip(isShown, panelTakesKeys) {
  const switching = { keys: ["e"], help: "Give the keys to the ECG, or back", enabled: panelTakesKeys, run: () => focusStrip(!hasFocus()) };
  const leaving = { keys: ["Escape"], help: "Put the calipers away; keys back to the panel", run() {
    if (view.calipers) toggleCalipers();
    else if (isReplacing()) replaceNext(null);
    else focusStrip(!panelTakesKeys());
  } };
  bind("The ECG, from any view", [switching, ...viewing, ...marking], isShown);
  bind("When the ECG has the keys", [...stepping, ...labelling, leaving], () => isShown() && hasFocus());
  byId("strip-view").append(...buttonsFor(viewing));
  byId("strip-labels").append(...buttonsFor(labelling));
  byId("strip-marks").append(...buttonsFor(marking));
  byId("replacing").querySelector("button").onclick = () => replaceNext(null);
  byId("strip-time").onclick = viewing[2].run;
  for (const name of ["speed", "gain"]) {
    byId(name).onchange = () => {
      const { calipers } = view;
      view[name] = Number(byId(name).value);
      view.gainIsSet ||= name === "gain";
      byId(name).blur();
      showMoment(view.cursorS);
      view.calipers = calipers && { fromS: calipers.fromS, toS: calipers.toS };
    };
  }
}
