/** One list of commands drives the keyboard, the buttons and the help, so they cannot disagree. */
import { byId, make } from "../shared/dom.js";

/**
 * @typedef {object} Command
 * @property {string[]} keys Such as "a", "Shift+A", "Ctrl+Z" or "ArrowLeft". The first is shown.
 * @property {string} help
 * @property {string} [topic] Commands with the same topic share a line of the help.
 * @property {() => unknown} run
 * @property {string} [button] Its button's text, if it has one.
 * @property {string} [style] That button's classes.
 * @property {() => unknown} [enabled]
 * @property {() => unknown} [shown]
 * @property {() => boolean} [pressed]
 * @property {boolean} [repeats] Holding the key down repeats it. Never for a decision.
 */

/** @type {{title: string, commands: Command[], active: () => boolean}[]} */
const groups = [];
/** @type {Map<HTMLElement, Command>} */
const buttons = new Map();
const SIGNS = { ArrowLeft: "←", ArrowRight: "→", ArrowUp: "↑", ArrowDown: "↓", Escape: "Esc", PageUp: "PgUp", PageDown: "PgDn", " ": "Space" };

/** @param {string} key */
const sign = (key) => key.replace(/[^+]+$/, (name) => SIGNS[name] ?? (name.length > 1 ? name : name.toUpperCase()));

/** @param {string} title @param {Command[]} commands @param {() => boolean} [active] */
export function bind(title, commands, active = () => true) {
  groups.push({ title, commands, active });
}

/** @param {Command[]} commands @returns {HTMLElement[]} */
export function buttonsFor(commands) {
  return commands.filter((command) => command.button).map((command) => {
    const key = sign(command.keys[0]);
    const hint = key !== command.button && !key.includes("+") && make("kbd", { "aria-hidden": "true" }, key);
    const button = make(`button.${command.style ?? ""}`, { type: "button", title: `${command.help} (${key})` }, command.button, hint);
    button.onmousedown = (event) => event.preventDefault(); // or Enter would press it again
    button.onclick = () => {
      document.querySelector("textarea")?.blur(); // which saves it, before the command acts
      perform(command);
    };
    buttons.set(button, command);
    return button;
  });
}

export function refreshButtons() {
  for (const [button, command] of buttons) {
    button.toggleAttribute("disabled", !isEnabled(command));
    button.hidden = Boolean(command.shown && !command.shown());
    if (command.pressed) button.setAttribute("aria-pressed", String(command.pressed()));
  }
}

/** @param {Command} command */
const isEnabled = (command) => [command.enabled, command.shown].every((test) => !test || test());

/** @param {Command} command */
function perform(command) {
  if (isEnabled(command)) command.run();
  refreshButtons();
}

/** Letters go by Shift and not by case, so that Caps Lock changes nothing.
 * @param {KeyboardEvent} event */
function nameOf(event) {
  const letter = /^[a-z]$/i.test(event.key);
  const typed = event.key.length === 1 && !letter; // Shift or AltGr may be how it is typed
  const control = event.metaKey || (event.ctrlKey && !event.altKey);
  const held = [control && "Ctrl", event.altKey && !typed && "Alt", event.shiftKey && !typed && "Shift"].filter(Boolean);
  const key = !letter ? event.key : held.length ? event.key.toUpperCase() : event.key.toLowerCase();
  return [...held, key].join("+");
}

/** @param {Command} command */
const topic = (command) => command.topic ?? command.help;

export function showHelp() {
  const row = ([help, alike]) =>
    make("div", {}, make("dt", {}, ...alike.map(({ keys }) => make("kbd", {}, sign(keys[0])))), make("dd", {}, help));
  const rows = (commands) => [...new Set(commands.map(topic))].map((each) => [each, commands.filter((command) => topic(command) === each)]);
  const sections = groups.map(({ title, commands }) =>
    make("section", {}, make("h3", {}, title), make("dl", {}, ...rows(commands).map(row))));
  byId("key-list").replaceChildren(...sections);
  byId("help").showModal();
}

document.addEventListener("keydown", (event) => {
  if (!event.key || document.querySelector("dialog[open]")) return;
  const target = /** @type {HTMLElement} */ (event.target);
  if (target.matches("textarea, select, input:not([type=range])")) {
    if (event.key === "Escape") target.blur();
    return;
  }
  if (["Enter", " "].includes(event.key) && target.matches("a, button, summary")) return;
  const name = nameOf(event);
  const matching = groups.filter((group) => group.active()).flatMap((group) => group.commands)
    .filter(({ keys }) => keys.includes(name));
  if (!matching.length) return;
  event.preventDefault();
  const command = matching.find(isEnabled);
  if (command && (command.repeats || !event.repeat)) perform(command);
});
