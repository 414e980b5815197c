/** The study as the server last told it, and the one function by which edits reach it. */
import { byId, counted } from "../shared/dom.js";
import { refreshButtons } from "./keys.js";

/** What never changes while the page is open: leads, length, clock and addresses. */
export const recording = JSON.parse(byId("recording").textContent);
/** Findings, templates and history at one revision. Replaced whole after each edit. */
export let state = JSON.parse(byId("state").textContent);

/** @type {(() => void)[]} */
const watchers = [];
/** @type {object[]} Commands not yet saved, oldest first. */
let waiting = [];
let sending = false;
let failed = false;

/** @type {{command: string, label?: string} | null} The edit that made `state`, if this page did. */
export let lastSaved = null;

/** Call `watcher` after every change of state. @param {() => void} watcher */
export function watch(watcher) {
  watchers.push(watcher);
}

export const mayEdit = () => !state.locked && !failed;
export const isSaved = () => !waiting.length;

/** @param {string} path @param {Record<string, any>} [query] @param {RequestInit} [options] */
export async function request(path, query = {}, options = {}) {
  let response;
  try {
    const signal = AbortSignal.timeout(60_000);
    response = await fetch(`${recording.url}${path}?${new URLSearchParams(query)}`, { signal, ...options });
  } catch {
    throw new Error("The server did not answer. Check your connection.");
  }
  const body = await response.json().catch(() => null);
  if (response.ok && body) return body;
  const message = response.status === 401
    ? "You are logged out. Log in again in another tab."
    : body?.detail ?? `The server answered with error ${response.status}.`;
  throw Object.assign(new Error(message), { status: response.status, state: body?.state });
}

/** @type {{key: string, answer: Promise<any>} | undefined} */
let ahead;
const keyOf = (path, query) => JSON.stringify([state.revision, path, query]);

/** Ask now what a `latestOnly` request is likely to ask next. @param {string} path @param {object} query */
export function askAhead(path, query) {
  if (ahead?.key === keyOf(path, query)) return;
  ahead = { key: keyOf(path, query), answer: request(path, query) };
  ahead.answer.catch(() => {}); // it is asked again if it is needed
}

/** Wrap `request` so that an answer which a later question has overtaken is never delivered. */
export function latestOnly() {
  let asked = 0;
  return (path, query) => new Promise((resolve, reject) => {
    const mine = ++asked;
    const answer = ahead?.key === keyOf(path, query) ? ahead.answer.catch(() => request(path, query)) : request(path, query);
    answer.then((body) => mine === asked && resolve(body), (error) => mine === asked && reject(error));
  });
}

/** Save one command. Commands go one at a time and in order, so nobody has to wait to type.
 * @param {string} command @param {object} [fields] */
export function edit(command, fields = {}) {
  waiting.push({ command, ...fields });
  if (!sending && !failed) send();
}

async function send() {
  sending = true;
  failed = false;
  warn("");
  tell("Saving…");
  try {
    while (waiting.length) {
      const body = JSON.stringify({ revision: state.revision, action: waiting[0] });
      const headers = { "Content-Type": "application/json", "X-CSRFToken": csrfToken() };
      const next = await request("edits", {}, { method: "POST", headers, body });
      adopt(next, waiting.shift());
    }
    tell(`Saved: ${state.last_edit}`);
  } catch (error) {
    refuse(error);
  }
  sending = false;
  refreshButtons();
}

/** @param {Error & {status?: number, state?: object}} error */
function refuse(error) {
  const lost = waiting.length > 1 ? `${counted(waiting.length, "change")} not saved.` : "Not saved.";
  failed = ![400, 409].includes(error.status); // those two would only be refused again
  if (!failed) waiting = [];
  tell("Not saved");
  warn(`${lost} ${error.message}`);
  adopt(error.state ?? state);
}

/** Read afresh each time, since logging in again changes it. */
const csrfToken = () => document.cookie.match(/(?:^|; )csrftoken=([^;]+)/)?.[1] ?? "";

/** @param {object} next @param {object | null} [saved] */
function adopt(next, saved = null) {
  state = next;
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
  if (failed) waiting = [];
  failed = false;
  warn("");
  adopt(state);
}

window.addEventListener("beforeunload", (event) => waiting.length && event.preventDefault());
window.addEventListener("focus", async () => {
  const { revision } = state;
  const next = await request("state").catch(() => state);
  if (waiting.length || state.revision !== revision || next.revision === revision) return;
  adopt(next);
  tell(`Updated: ${state.last_edit}`);
});
