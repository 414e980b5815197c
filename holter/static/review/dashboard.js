/** The review station: its views, the keys that hold everywhere, and the address of each moment. */
import { disclosure } from "./disclosure.js";
import { byId, figure, make } from "../shared/dom.js";
import { events } from "./events.js";
import { hours } from "./hours.js";
import { intervals } from "./intervals.js";
import { bind, buttonsFor, refreshButtons, showHelp } from "./keys.js";
import { ecg, overview } from "./overview.js";
import { report } from "./report.js";
import { sLimit } from "./s-limit.js";
import { bindStrip } from "./strip-commands.js";
import { focusStrip, hasFocus, showMoment, stripEvents, view } from "./strip.js";
import { dismiss, edit, isSaved, mayEdit, recording, retry, state, tell, watch } from "./study.js";
import { offerCommands, suggested } from "./suggestions.js";
import { showSummary } from "./summary.js";
import { templates } from "./templates.js";
import { unsure } from "./unsure.js";

/**
 * @typedef {object} Panel
 * @property {string} id Of its section, and its name in the address.
 * @property {string} title
 * @property {import("./keys.js").Command[]} commands With none, the strip has the keys.
 * @property {import("./keys.js").Command[]} [withStrip] Those that hold when the strip has the keys too.
 * @property {(entering: boolean) => void} show Called on entering, and after each edit.
 * @property {() => void} [leave]
 * @property {() => number} [left] How many decisions it still offers.
 * @property {boolean} [hidesStrip]
 */

/** @type {Panel[]} */
const tabbed = [overview, templates, events, unsure, ecg, disclosure, report, suggested, hours, intervals];
const panels = [...tabbed, sLimit];
const keyOf = (panel) => String((tabbed.indexOf(panel) + 1) % 10);
const tabs = new Map(tabbed.map((panel) => [panel, make("a", { href: `#view=${panel.id}` })]));
let open = overview;

/** @param {Panel} panel */
function enter(panel) {
  open.leave?.();
  open = panel;
  document.body.dataset.view = panel.id;
  for (const each of panels) byId(each.id).hidden = each !== panel;
  byId("dock").hidden = Boolean(panel.hidesStrip);
  if (document.activeElement instanceof HTMLElement) document.activeElement.blur();
  focusStrip(!panel.commands.length);
  refresh(true);
  remember();
}

function refresh(entering = false) {
  showSummary();
  tabbed.forEach((panel) => {
    const left = !state.locked && panel.left?.();
    tabs.get(panel).replaceChildren(make("kbd", { "aria-hidden": "true" }, keyOf(panel)), panel.title, ...(left ? [make("span.count", {}, figure(left))] : []));
    tabs.get(panel).ariaCurrent = panel === open ? "page" : null;
  });
  open.show(entering);
  refreshButtons();
}

let remembering;
function remember() {
  clearTimeout(remembering);
  remembering = setTimeout(() => history.replaceState(null, "", `#view=${open.id}&t=${view.cursorS.toFixed(3)}`), 250);
}

/** @param {string} address */
function addressed(address) {
  const wanted = new URLSearchParams(new URL(address).hash.slice(1));
  return { panel: panels.find(({ id }) => id === wanted.get("view")) ?? overview, timeS: Number.parseFloat(wanted.get("t")) };
}

/** @param {string} address Not read from `location`, which `remember` may have overwritten by now. */
function followAddress(address) {
  const { panel, timeS } = addressed(address);
  enter(panel);
  if (Number.isFinite(timeS)) showMoment(timeS);
}

const toLimit = { keys: ["%"], help: "Move the prematurity at which a beat is S", button: "S limit", run: () => enter(sLimit) };
const everywhere = [
  { ...toLimit, button: undefined },
  ...tabbed.map((panel) => ({ keys: [keyOf(panel)], help: "Go to the view of that number", run: () => enter(panel) })),
  { keys: ["z", "Ctrl+Z"], help: "Undo your last edit", button: "Undo", enabled: () => mayEdit() && (state.undo || !isSaved()), run: () => edit("undo") },
  { keys: ["y", "Ctrl+Y", "Ctrl+Shift+Z", "Shift+Z"], help: "Redo it", button: "Redo", enabled: () => mayEdit() && (state.redo || !isSaved()), run: () => edit("redo") },
  { keys: ["Shift+R"], help: "Try a failed save again", run: retry },
  { keys: ["Shift+D"], help: "Dismiss the warning", run: dismiss },
  { keys: ["w"], help: "Back to the worklist", run: () => byId("to-worklist").click() },
  { keys: ["?"], help: "List the keys", button: "?", run: showHelp },
];

bind("Everywhere", everywhere);
bindStrip(() => !open.hidesStrip, () => open.commands.length > 0);
bind("After a correction", offerCommands);
for (const panel of panels) {
  if (panel.commands.length) bind(panel.title, panel.commands, () => open === panel && !hasFocus());
  if (panel.withStrip) bind(`${panel.title}, with the ECG`, panel.withStrip, () => open === panel);
  byId(panel.id).addEventListener("pointerdown", () => focusStrip(!panel.commands.length));
}
for (const [panel, tab] of tabs) {
  tab.onclick = (event) => {
    event.preventDefault();
    enter(panel);
  };
}
byId("views").append(...tabs.values());
for (const bar of ["template-bar", "suggested-bar"]) byId(bar).append(...buttonsFor([toLimit]));
byId("history").append(...buttonsFor(everywhere));
byId("alert-retry").onclick = retry;
byId("alert-dismiss").onclick = dismiss;
document.addEventListener("view", (/** @type {CustomEvent} */ { detail }) => enter(panels.find(({ id }) => id === detail)));
document.addEventListener("moment", (/** @type {CustomEvent} */ { detail }) => {
  if (open.hidesStrip) enter(ecg);
  showMoment(detail);
});
stripEvents.addEventListener("cursor", remember);
window.addEventListener("hashchange", ({ newURL }) => followAddress(newURL));
watch(refresh);
tell(state.locked);

const opened = addressed(location.href);
if (Number.isFinite(opened.timeS)) showMoment(opened.timeS);
else if (opened.panel === overview) {
  const worstS = state.triage.flags.find((flag) => flag.time_s !== null)?.time_s;
  showMoment(worstS ?? state.templates[0]?.overlaid_s[0] ?? recording.duration_s / 2, 0.35);
}
followAddress(location.href); // after the strip is placed, or it would first fetch the recording's start
