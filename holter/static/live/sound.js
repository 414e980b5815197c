/** The sound of an alert. A browser allows it only after a tap, so it is off until asked for. */
import { byId } from "../shared/dom.js";
import { say } from "./words.js";

const PATTERNS = { red: { hz: 960, beeps: 5, everyS: 2.5 }, yellow: { hz: 640, beeps: 2, everyS: 8 } };
const BEEP_S = 0.14;
const button = byId("sound");
/** @type {AudioContext | null} */
let audio = null;
let soundedS = -Infinity;

button.onclick = async () => {
  const wasOn = audio?.state === "running";
  audio?.close();
  audio = wasOn ? null : new AudioContext();
  soundedS = -Infinity;
  await audio?.resume();
  if (audio) beep(PATTERNS.yellow.hz, 0);
};

/** Call it often. @param {"red" | "yellow" | undefined} colour Of the gravest thing to sound for. */
export function sound(colour) {
  const isOn = audio?.state === "running"; // a tablet may suspend it, as for a call
  button.setAttribute("aria-pressed", String(isOn));
  say(button, isOn ? "Sound is on" : "Sound is off");
  const pattern = PATTERNS[colour];
  if (!isOn || !pattern || audio.currentTime - soundedS < pattern.everyS) return;
  soundedS = audio.currentTime;
  for (let count = 0; count < pattern.beeps; count++) beep(pattern.hz, count * 1.6 * BEEP_S);
}

/** @param {number} frequency @param {number} afterS */
function beep(frequency, afterS) {
  const tone = new OscillatorNode(audio, { frequency, type: "triangle" });
  tone.connect(audio.destination);
  tone.start(audio.currentTime + afterS);
  tone.stop(audio.currentTime + afterS + BEEP_S);
}
