/** Seconds from the start as the patient's clock showed them, or as elapsed time if that is unknown. */
import { recording, state } from "./study.js";

const DAY_S = 86_400;
const STEPS_S = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200, DAY_S, 2 * DAY_S, 7 * DAY_S];

/** One entry, and one more for each change of the clocks. @returns {{from_s: number, wall_s: number}[]} */
const shifts = () => state.clock;
export const isKnown = () => shifts().length > 0;

/** Seconds since 1970 on the wall clock. @param {number} timeS */
function wallS(timeS) {
  const shift = shifts().findLast(({ from_s }) => from_s <= timeS) ?? shifts()[0];
  return shift ? shift.wall_s + timeS - shift.from_s : timeS;
}

const two = (number) => String(Math.floor(number)).padStart(2, "0");

/** "14:05:09"; elapsed hours go past 24. @param {number} timeS */
export function timeOfDay(timeS) {
  const wall = isKnown() ? ((wallS(timeS) % DAY_S) + DAY_S) % DAY_S : Math.max(timeS, 0);
  return `${two(wall / 3600)}:${two((wall / 60) % 60)}:${two(wall % 60)}`;
}

/** "Mon 6 Jan". Loading `Intl.DateTimeFormat` would delay the page. @param {number} wallMs */
const dayText = (wallMs) => new Date(wallMs).toUTCString().slice(0, 11).replace(/, 0?/, " ");

/** @param {number} timeS */
export const dayOf = (timeS) => (isKnown() ? dayText(wallS(timeS) * 1000) : "");

/** @param {number} timeS */
export const moment = (timeS) => (isKnown() ? `${dayOf(timeS)} ${timeOfDay(timeS)}` : `+${timeOfDay(timeS)}`);

/** Round times for an axis. @param {number} most @returns {{timeS: number, text: string}[]} */
export function ticks(most) {
  const stepS = STEPS_S.find((step) => recording.duration_s / step <= most) ?? 30 * DAY_S;
  return (isKnown() ? shifts() : [{ from_s: 0, wall_s: 0 }]).flatMap(({ from_s, wall_s }, index) => {
    const found = [];
    const endS = shifts()[index + 1]?.from_s ?? recording.duration_s;
    for (let wall = Math.ceil(wall_s / stepS) * stepS; from_s + wall - wall_s < endS; wall += stepS) {
      const timeS = from_s + wall - wall_s;
      const text = timeOfDay(timeS + 0.001).slice(0, stepS < 60 ? undefined : -3);
      found.push({ timeS, text: !isKnown() ? `+${text}` : wall % DAY_S === 0 ? dayOf(timeS + 0.001) : text });
    }
    return found;
  });
}

/** The wall clock's day, counted from 1970; 0 if it is unknown. @param {number} timeS */
export const dayNumber = (timeS) => (isKnown() ? Math.floor(wallS(timeS) / DAY_S) : 0);

/** Each day that the recording touches. @returns {{number: number, text: string}[]} */
export function days() {
  const first = dayNumber(0);
  return Array.from({ length: dayNumber(recording.duration_s) - first + 1 }, (_, at) =>
    ({ number: first + at, text: dayText((first + at) * DAY_S * 1000) }));
}

/** The moment of a typed time such as "14:05", or undefined if the recording holds none.
 * @param {string} text @param {number[]} dayNumbers The days on which to look for it.
 * @param {number} nearS Settles a time that comes more than once. */
export function typedMoment(text, dayNumbers, nearS) {
  const [hours, minutes = 0, seconds = 0] = text.split(/[:.]/).map(Number);
  if (isKnown() && hours > 23) return undefined;
  const walls = dayNumbers.map((day) => day * DAY_S + hours * 3600 + minutes * 60 + seconds);
  return walls
    .flatMap((wall) => (isKnown() ? shifts().map(({ from_s, wall_s }) => from_s + wall - wall_s) : [wall]).filter((timeS) => Math.abs(wallS(timeS) - wall) < 1))
    .filter((timeS) => timeS > -1 && timeS <= recording.duration_s)
    .map((timeS) => Math.max(timeS, 0))
    .sort((one, other) => Math.abs(one - nearS) - Math.abs(other - nearS))[0];
}
