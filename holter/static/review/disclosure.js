/** Full disclosure: one lead, line under line, many minutes to a page. */
import { beatColour, painter, prepare, token, trace, wash, write } from "../shared/canvas.js";
import { moment, timeOfDay } from "./clock.js";
import { byId, clamp, rotate } from "../shared/dom.js";
import { buttonsFor, refreshButtons } from "./keys.js";
import { bandColour } from "./paper.js";
import { parseStretch } from "./signal.js";
import { showMoment, stripEvents, view, widthS } from "./strip.js";
import { latestOnly, recording, state } from "./study.js";

const LEFT_PX = 66;
const LINE_S = { 5: 30, 10: 60, 30: 120, 60: 180 };
const canvas = byId("disclosure-page");
const [lead, length] = [byId("disclosure-lead"), byId("disclosure-length")];
const fetchPage = latestOnly();

/** @type {{key: string, startS: number, stretch?: import("./signal.js").Stretch, error?: Error}} */
let page = { key: "", startS: 0 };
const paint = painter(canvas, draw);
const pageS = () => length.value * 60;

/** The page is always the one that holds the strip's cursor. */
function show() {
  if (!canvas.clientWidth) return;
  const startS = Math.floor(Math.min(view.cursorS, recording.duration_s - 0.01) / pageS()) * pageS();
  const query = { start_s: startS, length_s: pageS(), lead: lead.selectedIndex };
  const place = JSON.stringify(query);
  if (place + state.revision !== page.key) {
    /** @type {typeof page} */
    const mine = (page = { key: place + state.revision, startS, stretch: page.key.startsWith(place) ? page.stretch : undefined });
    fetchPage("signal", query).then((body) => (mine.stretch = parseStretch(body)), (error) => (mine.error = error)).then(paint);
  }
  byId("disclosure-span").textContent = `From ${moment(startS)}`;
  paint();
  refreshButtons();
}

function layout() {
  const lineS = LINE_S[length.value];
  const lines = pageS() / lineS;
  return { lineS, lines, linePx: (canvas.clientHeight - 8) / lines, pxPerS: (canvas.clientWidth - LEFT_PX - 12) / lineS };
}

function draw() {
  const { pen, width, height } = prepare(canvas);
  if (!page.stretch) {
    const text = page.error ? `${page.error.message} Click here to try again.` : "Loading the ECG…";
    return write(pen, text, width / 2, height / 2, { align: "center", size: 13 });
  }
  const { lineS, lines, linePx, pxPerS } = layout();
  const { rateHz, leads: [samples], beats, bands } = page.stretch;
  const levels = samples.filter((value) => !Number.isNaN(value)).sort();
  const [up, down] = [0.997, 0.003].map((share) => Math.max(Math.abs(levels[Math.floor(levels.length * share)] ?? 0), 0.2));
  const scaleY = (linePx * 0.85) / (up + down);
  const baselinePx = linePx * 0.1 + up * scaleY;
  for (let line = 0; line < lines && page.startS + line * lineS < recording.duration_s; line++) {
    const [fromS, top] = [page.startS + line * lineS, 4 + line * linePx];
    const boxOf = (startS, endS) => {
      const [left, right] = [startS, endS].map((timeS) => LEFT_PX + clamp(timeS - fromS, 0, lineS) * pxPerS);
      return [left, top, right - left, linePx];
    };
    const stroke = (colour, startS, endS) => {
      const [first, last] = [startS, endS].map((timeS) => Math.round((clamp(timeS, fromS, fromS + lineS) - page.startS) * rateHz));
      pen.strokeStyle = colour;
      const x = LEFT_PX + (first / rateHz - line * lineS) * pxPerS;
      trace(pen, samples.subarray(first, last + 1), { x, stepX: pxPerS / rateHz, y: top + baselinePx, scaleY });
    };
    for (const band of bands.filter(({ kind }) => !recording.kinds[kind]?.is_pattern)) wash(pen, bandColour(band.kind), band.kind === "noise" ? 0.25 : 0.09, ...boxOf(band.start_s, band.end_s));
    const [x, y, widthPx, heightPx] = boxOf(view.startS, view.startS + widthS());
    Object.assign(pen, { strokeStyle: token("accent"), lineWidth: 1.5 });
    if (widthPx) pen.strokeRect(x, y, widthPx, heightPx);
    write(pen, timeOfDay(fromS), LEFT_PX - 8, top + baselinePx, { align: "right" });
    pen.lineWidth = 0.7;
    stroke(token("trace"), fromS, fromS + lineS);
    pen.lineWidth = 1.2;
    const last = { x: 0, letter: "" };
    for (const { timeS, letter } of beats) {
      if (letter === "N" || timeS < fromS || timeS >= fromS + lineS) continue;
      stroke(beatColour(letter), timeS - 0.12, timeS + 0.2);
      const x = LEFT_PX + (timeS - fromS) * pxPerS + 2;
      if (x - last.x < (letter === last.letter ? 16 : 6)) continue;
      write(pen, letter, x, top + 5, { colour: beatColour(letter), bold: true, size: 9 });
      Object.assign(last, { x, letter });
    }
  }
}

const move = (byS) => showMoment(clamp(view.cursorS + byS, 0, recording.duration_s));
const commands = [
  { keys: ["PageUp", "ArrowLeft"], help: "Turn the page", button: "‹ Previous", style: "bare", repeats: true, enabled: () => page.startS > 0, run: () => move(-pageS()) },
  { keys: ["PageDown", "ArrowRight"], help: "Turn the page", button: "Next ›", style: "bare", repeats: true, enabled: () => page.startS + pageS() < recording.duration_s, run: () => move(pageS()) },
  { keys: ["ArrowUp"], help: "A line up or down", repeats: true, run: () => move(-layout().lineS) },
  { keys: ["ArrowDown"], help: "A line up or down", repeats: true, run: () => move(layout().lineS) },
  { keys: ["r"], help: "More minutes to a page", run: () => rotate(length) },
  { keys: ["t"], help: "The next lead", run: () => rotate(lead) },
];

canvas.onclick = ({ offsetX, offsetY }) => {
  if (page.error) page.key = "";
  const { lineS, lines, linePx, pxPerS } = layout();
  const line = clamp(Math.floor((offsetY - 4) / linePx), 0, lines - 1);
  showMoment(page.startS + line * lineS + clamp((offsetX - LEFT_PX) / pxPerS, 0, lineS - 0.01));
};
lead.onchange = length.onchange = ({ target }) => {
  target.blur();
  show();
};
stripEvents.addEventListener("cursor", show);
byId("disclosure-bar").append(...buttonsFor(commands));

/** @type {import("./dashboard.js").Panel} */
export const disclosure = { id: "disclosure", title: "Disclosure", commands, show };
