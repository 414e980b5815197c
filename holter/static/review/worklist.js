/** The worklist: kept fresh, and worked by key. */
import { byId, clamp } from "../shared/dom.js";
import { requestText } from "../shared/request.js";
import { bind, showHelp } from "./keys.js";

const BUSY_MS = 1500;
const IDLE_MS = 15_000;
const listing = byId("listing");
let currentId = sessionStorage.getItem("study");

const rows = () => [...listing.querySelectorAll("tr[data-study]")];
const current = () => rows().find((row) => row.dataset.study === currentId) ?? rows()[0];
const press = (selector, within = current()) => within?.querySelector(selector)?.click();

function mark() {
  const chosen = current();
  currentId = chosen?.dataset.study; // a study that arrives above it must not take the keys
  for (const row of rows()) row.classList.toggle("current", row === chosen);
}

/** @param {number} by */
function step(by) {
  const all = rows();
  currentId = all[clamp(all.indexOf(current()) + by, 0, all.length - 1)]?.dataset.study;
  mark();
  current()?.scrollIntoView({ block: "nearest" });
}

const withoutToken = (element) => element.innerHTML.replace(/name="csrfmiddlewaretoken" value="\w+"| class="(current)?"/g, "");

async function refresh() {
  const rowsHtml = document.hidden ? undefined : await requestText(listing.dataset.source + location.search).catch(() => null);
  if (rowsHtml !== undefined) byId("offline").hidden = rowsHtml !== null;
  if (rowsHtml) {
    const fresh = new DOMParser().parseFromString(rowsHtml, "text/html").body;
    const inUse = listing.matches(":active") || listing.querySelector(":focus-visible");
    if (!inUse && withoutToken(fresh).trim() !== withoutToken(listing).trim()) listing.replaceChildren(...fresh.childNodes);
    mark();
  }
  schedule();
}

const schedule = () => setTimeout(refresh, listing.querySelector("[data-busy]") ? BUSY_MS : IDLE_MS);

/** @param {HTMLElement} button @param {HTMLElement} row */
function assign(button, row) {
  const form = byId("assign-dialog").querySelector("form");
  const select = form.elements.user;
  for (const option of select.options) {
    option.hidden = option.disabled = Boolean(option.value) && option.dataset.site !== row.dataset.site;
    if (!option.hidden && option.value === select.dataset.me) option.selected = true;
  }
  form.action = button.dataset.assign;
  byId("assign-dialog").showModal();
}

listing.onclick = ({ target }) => {
  const row = target.closest("tr[data-study]");
  if (!row) return;
  sessionStorage.setItem("study", (currentId = row.dataset.study));
  if (target.dataset.assign) assign(target, row);
  else if (!target.closest("a, button") && !String(getSelection())) location.assign(row.querySelector(".open").href);
};
byId("filters").onchange = ({ target }) => target.matches("select") && target.form.submit();
byId("show-help").onclick = showHelp;

bind("Studies", [
  { keys: ["ArrowDown", "j"], help: "Next study", repeats: true, run: () => step(1) },
  { keys: ["ArrowUp", "k"], help: "Previous study", repeats: true, run: () => step(-1) },
  { keys: ["Enter"], help: "Open it", run: () => press(".open") },
  { keys: ["p"], help: "Its patient's page", run: () => press("[data-patient]") },
  { keys: ["a"], help: "Assign it", run: () => press("[data-assign]") },
  { keys: ["u"], help: "Urgent, or not", run: () => press("[name=urgent]") },
  { keys: ["c"], help: "Cancel its analysis", run: () => press("[data-stop]") },
  { keys: ["r"], help: "Retry its analysis", run: () => press("[data-retry]") },
]);
bind("The list", [
  { keys: ["/"], help: "Search", run: () => byId("search").select() },
  { keys: ["ArrowRight"], help: "Next status", run: () => press(".tabs [aria-current] + a", listing) },
  { keys: ["ArrowLeft"], help: "Previous status", run: () => press(".tabs a:has(+ [aria-current])", listing) },
  { keys: ["."], help: "Next page", run: () => press("[rel=next]", listing) },
  { keys: [","], help: "Previous page", run: () => press("[rel=prev]", listing) },
  { keys: ["n"], help: "Upload a new recording", run: () => byId("upload")?.click() },
  { keys: ["e"], help: "Export the list as a table", run: () => byId("export").click() },
  { keys: ["?"], help: "This list of keys", run: showHelp },
]);
mark();
schedule();
