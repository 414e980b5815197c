// Sends files in checksummed pieces, and goes on where it stopped when the connection returns.

import { RequestError, requestJson } from "../shared/request.js";
import { checksum, crc32 } from "./checksum.js";

const PIECE_BYTES = 8 << 20;
const PIECE_TIMEOUT_MS = 300_000;
const LONGEST_WAIT_MS = 15_000;
const MOST_REFUSALS = 8;

/** A fault that waiting may cure. */
class Interruption extends Error {}

/**
 * @typedef {{onProgress(sent: number, total: number): void, onWait(): void}} Watcher
 */

/**
 * @param {File[]} files @param {string} beginUrl @param {Watcher} watcher
 * @returns {Promise<{key: string, seal: string}>}
 */
export async function transfer(files, beginUrl, watcher) {
  /** @type {Map<string, string>} */
  const checksums = new Map();
  let furthest = 0;
  let failures = 0;
  let refusals = 0;
  /** @param {number} sent @param {number} total */
  const onProgress = (sent, total) => {
    if (sent > furthest) [furthest, failures, refusals] = [sent, 0, 0];
    watcher.onProgress(sent, total);
  };
  for (;;) {
    try {
      return await sendWhatIsMissing(files, beginUrl, checksums, onProgress);
    } catch (error) {
      if (!(error instanceof Interruption)) throw error;
      if (error.message && ++refusals > MOST_REFUSALS) throw error;
      watcher.onWait();
      const waitMs = Math.min(500 * 2 ** failures++, LONGEST_WAIT_MS);
      await new Promise((resolve) => setTimeout(resolve, waitMs));
    }
  }
}

/**
 * A piece that the server already has is skipped only if its checksum agrees with the file's.
 * @param {File[]} files @param {string} beginUrl @param {Map<string, string>} checksums
 * @param {Watcher["onProgress"]} onProgress
 */
async function sendWhatIsMissing(files, beginUrl, checksums, onProgress) {
  const announced = files.map((file) => ({ name: file.webkitRelativePath || file.name, size: file.size }));
  const hint = files.map((file) => file.lastModified).join();
  const state = await ask("POST", beginUrl, JSON.stringify({ files: announced, hint }));
  const total = files.reduce((sum, file) => sum + file.size, 0);
  let sent = 0;
  let joined = "";
  for (const [index, file] of files.entries()) {
    let { url, pieces } = state.files[index];
    for (let offset = 0; offset < file.size; offset += PIECE_BYTES) {
      const piece = file.slice(offset, offset + PIECE_BYTES);
      const sum = checksums.get(`${index}:${offset}`) ?? (await checksum(await piece.arrayBuffer()));
      checksums.set(`${index}:${offset}`, sum);
      if (pieces[offset / PIECE_BYTES]?.checksum !== sum) {
        await ask("PUT", `${url}?offset=${offset}&checksum=${sum}`, await piece.arrayBuffer());
        pieces = [];
      }
      joined += sum;
      onProgress((sent += piece.size), total);
    }
  }
  return { key: state.key, seal: crc32(new TextEncoder().encode(joined)) };
}

/** @param {string} method @param {string} url @param {BodyInit} body */
async function ask(method, url, body) {
  const headers = { "Content-Type": "application/octet-stream" };
  try {
    return await requestJson(url, { method, headers, body, timeoutMs: PIECE_TIMEOUT_MS });
  } catch (error) {
    if (!(error instanceof RequestError)) throw error;
    if ([0, 502, 503, 504].includes(error.status)) throw new Interruption();
    if (error.status === 507) throw new Error("The server's disk is full. Wait until there is room.");
    throw [404, 408, 409, 500].includes(error.status) ? new Interruption(error.message) : error;
  }
}
