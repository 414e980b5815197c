// A form with files: sends them in pieces, with progress, and then submits the other fields.

import { requestText } from "../shared/request.js";
import { transfer } from "./transfer.js";

const form = /** @type {HTMLFormElement} */ (document.getElementById("upload"));
/** @param {string} selector @param {Element} [within] @returns {any} */
const part = (selector, within = form) => within.querySelector(selector);
const choosers = /** @type {HTMLElement[]} */ ([...form.querySelectorAll(".drop")]);
/** @param {Element} chooser @returns {HTMLInputElement} */
const inputOf = (chooser) => part("[type=file]", chooser);

/** @param {number} bytes */
const size = (bytes) => (bytes < 1e9 ? `${(bytes / 1e6).toFixed(1)} MB` : `${(bytes / 1e9).toFixed(2)} GB`);
/** @param {string} text */
const say = (text) => (part("#sending p").textContent = text);
/** @param {Event} event */
const askBeforeLeaving = (event) => event.preventDefault();

/** A disabled chooser's files are not sent again with the form. @param {boolean} busy */
function setBusy(busy) {
  for (const control of form.querySelectorAll(".drop [type=file], button")) control.toggleAttribute("disabled", busy);
  if (!busy) part("#sending").hidden = true;
}

/** @param {HTMLElement} chooser */
async function sendFiles(chooser) {
  const files = [...(inputOf(chooser).files ?? [])];
  if (!files.length) return;
  part("#sending").hidden = false;
  say("Starting…");
  const { key, seal } = await transfer(files, chooser.dataset.transfers ?? "", {
    onProgress(sent, total) {
      part("progress").value = total ? sent / total : 1;
      say(`${size(sent)} of ${size(total)} sent and verified`);
    },
    onWait: () => say("The connection was lost. The upload goes on by itself when it is back."),
  });
  part("[name$=transfer]", chooser).value = key;
  part("[name$=seal]", chooser).value = seal;
  say("All sent. Looking at the files…");
}

/** @param {SubmitEvent} event */
async function send(event) {
  if (event.submitter?.getAttribute("name") === "discard") return;
  event.preventDefault();
  part("#failure").hidden = true;
  setBusy(true);
  addEventListener("beforeunload", askBeforeLeaving);
  try {
    for (const chooser of choosers) await sendFiles(chooser);
    await requestText("/progress/"); // fails if logged out, when submitting would lose what was typed
    removeEventListener("beforeunload", askBeforeLeaving);
    form.submit();
  } catch (error) {
    removeEventListener("beforeunload", askBeforeLeaving);
    setBusy(false);
    const cause = /** @type {Error} */ (error).message;
    part("#failure").textContent = `${cause} Then send this form again: what you typed and what has arrived are kept.`;
    part("#failure").hidden = false;
  }
}

/** @param {HTMLElement} chooser */
function takeFoldersAndDrops(chooser) {
  const [input, folderButton] = [inputOf(chooser), part("button", chooser)];
  folderButton.hidden = false;
  folderButton.addEventListener("click", () => {
    input.webkitdirectory = !input.webkitdirectory;
    folderButton.textContent = input.webkitdirectory ? "Choose files" : "Choose a folder";
    input.click();
  });
  chooser.addEventListener("dragover", (event) => {
    event.preventDefault();
    chooser.classList.add("over");
  });
  chooser.addEventListener("dragleave", () => chooser.classList.remove("over"));
  chooser.addEventListener("drop", (event) => {
    event.preventDefault();
    chooser.classList.remove("over");
    if (!input.disabled && event.dataTransfer) input.files = event.dataTransfer.files;
  });
}

form.addEventListener("submit", send);
addEventListener("pageshow", (event) => event.persisted && setBusy(false));
choosers.forEach(takeFoldersAndDrops);
