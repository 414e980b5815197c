/** Building elements. Text always goes in as text, never as markup. */

/**
 * @param {string} spec A tag and its classes, such as "span.badge.red".
 * @param {Record<string, any>} [properties] Names with a dash are set as attributes.
 * @param {...(Node | string | false | null | undefined)} children
 * @returns {HTMLElement}
 */
export function make(spec, properties = {}, ...children) {
  const [tag, ...classes] = spec.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes.filter(Boolean));
  for (const [name, value] of Object.entries(properties)) {
    if (name.includes("-")) element.setAttribute(name, value);
    else element[name] = value;
  }
  element.append(.../** @type {(Node | string)[]} */ (children.filter(Boolean)));
  return element;
}

/** @param {string} id @returns {any} */
export const byId = (id) => document.getElementById(id);

/** @param {number} value @param {number} low @param {number} high */
export const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

/** "12,345". Loading `Intl.NumberFormat` would delay the page. @param {number} count A whole number. */
export const figure = (count) => String(count).replace(/\B(?=(\d{3})+$)/g, ",");

/** @param {number} count @param {string} noun */
export const counted = (count, noun) => `${figure(count)} ${noun}${count === 1 ? "" : "s"}`;

/** Keep each number on one line with its unit. @param {string} text */
export const unbroken = (text) => text.replace(/(?<=\d) (?=%|(?:s|min|h|ms|bpm|beats)\b)|(?<=\d (?:min|h)) (?=\d)/g, "\u00a0");

/** What to show in place of content: a fact, and what to do next.
 * @param {string} title @param {string} advice @param {() => void} [retry] */
export function placeholder(title, advice, retry) {
  const again = retry && make("button", { onclick: retry }, "Try again");
  return make("div.empty", {}, make("h3", {}, title), make("p", {}, advice), again);
}

/** Choose the next option, round and round. @param {HTMLSelectElement} select */
export function rotate(select) {
  select.selectedIndex = (select.selectedIndex + 1) % select.length;
  select.dispatchEvent(new Event("change"));
}

/** Show a dialog's form. Resolves to its fields, or to null if it is dismissed.
 * It opens before this returns, so no letter that is typed next can act as a command.
 * @param {string} id @param {Record<string, string | boolean>} [values]
 * @param {(fields: Record<string, string>) => string} [check] Says what is wrong, which keeps the dialog open.
 * @param {string} [complaint] Shown from the start.
 * @returns {Promise<Record<string, string> | null>} */
export function ask(id, values = {}, check = () => "", complaint = "") {
  const dialog = byId(id);
  const form = dialog.querySelector("form");
  const complain = (text) => form.querySelector(".complaint") && Object.assign(form.querySelector(".complaint"), { textContent: text, hidden: !text });
  form.reset();
  complain(complaint);
  for (const [name, value] of Object.entries(values)) form.elements[name][form.elements[name].type === "checkbox" ? "checked" : "value"] = value;
  for (const button of form.querySelectorAll("[data-dismiss]")) button.onclick = () => dialog.close();
  dialog.showModal();
  if (document.activeElement instanceof HTMLInputElement) document.activeElement.select();
  return new Promise((resolve) => {
    form.onsubmit = (event) => {
      const fields = /** @type {Record<string, string>} */ (Object.fromEntries(new FormData(form, event.submitter)));
      const problem = check(fields);
      complain(problem);
      if (problem) event.preventDefault();
      else resolve(fields);
    };
    dialog.onclose = () => dialog.open || resolve(null);
  });
}

/** As `replaceChildren`, but those that stay are not laid out and drawn again.
 * @param {Element} parent @param {Element[]} children */
export function setChildren(parent, children) {
  for (const child of [...parent.children]) if (!children.includes(child)) child.remove();
  children.forEach((child, at) => child !== parent.children[at] && parent.insertBefore(child, parent.children[at] ?? null));
}
