/** The one place from which pages ask the server. */

/** Its message is for the user. */
export class RequestError extends Error {
  /** @param {string} message @param {number} status 0 if no answer came. @param {any} [body] The answer's JSON. */
  constructor(message, status, body = null) {
    super(message);
    this.status = status;
    this.body = body;
  }
}

/**
 * @typedef {object} Options
 * @property {string} [method]
 * @property {BodyInit} [body]
 * @property {Record<string, string>} [headers]
 * @property {number} [timeoutMs]
 */

/** Read afresh each time, since logging in again changes it. */
export const csrfToken = () => document.cookie.match(/(?:^|; )csrftoken=([^;]+)/)?.[1] ?? "";

/** Rejects with a RequestError unless the server answers with success.
 * @param {string} url @param {Options} [options] @returns {Promise<string>} */
export async function requestText(url, { method = "GET", body, headers = {}, timeoutMs = 60_000 } = {}) {
  const token = method === "GET" ? {} : { "X-CSRFToken": csrfToken() };
  let response, text;
  try {
    response = await fetch(url, { method, body, headers: { ...token, ...headers }, signal: AbortSignal.timeout(timeoutMs) });
    text = await response.text();
  } catch {
    throw new RequestError("The server did not answer. Check your connection.", 0);
  }
  const isLoginPage = response.redirected && new URL(response.url).pathname.startsWith("/accounts/");
  if (response.status === 401 || isLoginPage) throw new RequestError("You are logged out. Log in again in another tab.", 401);
  if (response.ok) return text;
  const answer = response.headers.get("Content-Type")?.includes("json") ? JSON.parse(text) : null;
  throw new RequestError(answer?.detail ?? `The server answered with error ${response.status}.`, response.status, answer);
}

/** @param {string} url @param {Options} [options] @returns {Promise<any>} */
export const requestJson = async (url, options) => JSON.parse(await requestText(url, options));
