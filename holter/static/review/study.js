/** The study as the server last told it, and the one function by which edits reach it. */
import { byId, counted } from "../shared/dom.js";
import { requestJson } from "../shared/request.js";
import { refreshButtons } from "./keys.js";

/** What never changes while the page is open: leads, length and addresses. */
export const recording = JSON.parse(byId("recording").textContent);
/** All that the report prints, at one revision. Replaced whole after each edit. */
export let state = JSON.parse(byId("state").textContent);

/** @typedef {{command: string, label?: string}} Action */
/** @typedef {string | null} Refusal Why an edit was not saved: "" if it was, and null if the user gave it up. */

/** @type {(() => void)[]} */
const watchers = [];
/** @type {{action: Action, id: string, settle: (refusal: Refusal) => void, outcome?: Promise<Refusal>}[]} Not yet saved, oldest first. */
let waiting = [];
let sending = false;
let failed = false;

/** @type {Action | null} The edit that made `state`, if this page did. */
export let lastSaved = null;

/** Call `watcher` after every change of state. @param {() => void} watcher */
export function watch(watcher) {
  watchers.push(watcher);
}

export const mayEdit = () => !state.locked && !failed;
export const isSaved = () => !waiting.length;
/** Whether every edit made so far gets saved. */
export const allSaved = async () => !failed && (await (waiting.at(-1)?.outcome ?? "")) === "";

/** @param {string} path @param {Record<string, any>} [query] @param {import("../shared/request.js").Options} [options] */
export const request = (path, query = {}, options = {}) => requestJson(`${recording.url}${path}?${new URLSearchParams(query)}`, options);

/** @type {{key: string, answer: Promise<any>} | undefined} */
let ahead;
const keyOf = (path, query) => JSON.stringify([state.revision, path, query]);

/** Ask now what a `latestOnly` request is likely to ask next. @param {string} path @param {object} query */
export function askAhead(path, query) {
  if (ahead?.key === keyOf(path, query)) return;
  ahead = { key: keyOf(path, query), answer: request(path, query) };
  ahead.answer.catch(() => {}); // it is asked again if it is needed
}

/** Wrap `request` so that an answer which a later question has overtaken is never delivered.
 * @returns {(path: string, query?: object) => Promise<any>} */
export function latestOnly() {
  let asked = 0;
  return (path, query) => new Promise((resolve, reject) => {
    const mine = ++asked;
    const answer = ahead?.key === keyOf(path, query) ? ahead.answer.catch(() => request(path, query)) : request(path, query);
    answer.then((body) => mine === asked && resolve(body), (error) => mine === asked && reject(error));
  });
}

/** Save one command. Commands go one at a time and in order, so nobody has to wait to type.
 * @param {string} command @param {object} [fields] @returns {Promise<Refusal>} */
export function edit(command, fields = {}) {
  const id = [...crypto.getRandomValues(new Uint32Array(3))].map((each) => each.toString(36)).join("");
  let settle;
  const outcome = new Promise((resolve) => (settle = resolve));
  waiting.push({ action: { command, ...fields }, id, settle, outcome });
  if (!sending && !failed) send();
  return outcome;
}

async function send() {
  sending = true;
  failed = false;
  warn("");
  tell("Saving…");
  try {
    while (waiting.length) {
      const { action, id, settle } = waiting[0];
      const body = JSON.stringify({ revision: state.revision, request_id: id, action });
      const next = await request("edits", {}, { method: "POST", headers: { "Content-Type": "application/json" }, body });
      waiting.shift();
      settle("");
      if (next.unseen.length) stopFor(next.unseen);
      adopt(next, action);
    }
    tell(`Saved: ${state.saved}`);
  } catch (error) {
    refuse(error);
  }
  sending = false;
  refreshButtons();
}

/** Edits that were made without seeing these changes are not sent. @param {string[]} unseen */
function stopFor(unseen) {
  const dropped = waiting.length ? `${counted(waiting.length, "later change")} not saved. ` : "";
  warn(`${dropped}Meanwhile: ${unseen.join(" ")}`);
  drop(unseen.join(" "));
}

/** @param {Refusal} refusal */
function drop(refusal) {
  for (const { settle } of waiting) settle(refusal);
  waiting = [];
}

/** @param {import("../shared/request.js").RequestError} error */
function refuse({ status, message, body }) {
  const isUnknown = !status || status >= 500; // the server may have saved it before the answer was lost
  const what = isUnknown ? "Perhaps not saved" : "Not saved";
  const advice = isUnknown ? " Trying again never saves a change twice." : "";
  failed = ![400, 409].includes(status); // those two would only be refused again
  tell(what);
  warn(`${what}${waiting.length > 1 ? `: ${counted(waiting.length, "change")}` : ""}. ${message}${advice}`);
  if (!failed) drop(message);
  adopt(body?.state ?? state);
}

/** @param {any} next @param {Action | null} [saved] */
function adopt(next, saved = null) {
  state = next;
  if (state.run !== recording.run) state.locked = "This study has been analysed again. Reload the page.";
  lastSaved = saved;
  for (const watcher of watchers) watcher();
  refreshButtons();
}

/** A passing word in the tab bar. @param {string} text */
export function tell(text) {
  Object.assign(byId("status"), { textContent: text, title: text });
}

/** A banner that stays until it is dealt with. @param {string} text */
export function warn(text) {
  byId("alert").hidden = !text;
  byId("alert-text").textContent = text;
  byId("alert-retry").hidden = !failed;
  byId("alert-dismiss").textContent = failed ? "Discard" : "Dismiss";
}

export function retry() {
  if (failed) send();
}

export function dismiss() {
  const wasFailed = failed;
  if (failed) drop(null);
  failed = false;
  warn("");
  adopt(state);
  if (wasFailed) catchUp();
}

/** Show what has changed, but never behind a dialog: that acts on the study as it was when it opened. */
async function catchUp() {
  const seen = state.revision;
  const next = await request("state", { seen }).catch(() => state);
  if (waiting.length || state.revision !== seen || next.revision === seen || document.querySelector("dialog[open]")) return;
  adopt(next);
  tell(state.locked);
  warn(`Meanwhile: ${next.unseen.join(" ")}`);
}

/** The browser asks before it leaves the page while `isUnsaved`. @param {() => unknown} isUnsaved */
export function guardUnsaved(isUnsaved) {
  window.addEventListener("beforeunload", (event) => isUnsaved() && event.preventDefault());
}

guardUnsaved(() => waiting.length);
window.addEventListener("focus", catchUp);
