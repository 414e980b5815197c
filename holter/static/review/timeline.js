/** Heart rate, episodes, ectopy and noise over the whole recording. A click opens the ECG there. */
import { beatColour, painter, prepare, textWidth, token, wash, write } from "../shared/canvas.js";
import { moment, ticks } from "./clock.js";
import { clamp, figure } from "../shared/dom.js";
import { bandColour } from "./paper.js";
import { showMoment, stripEvents, view } from "./strip.js";
import { recording, request, state, tell } from "./study.js";

const LEFT_PX = 58;
const RIGHT_PX = 52;
const HEAD_Y_PX = 10;
const LEGEND_LINE_PX = 13;
const AXIS_PX = 20;
const GAP_PX = 4;
const TITLE = "Heart rate, bpm";
const TITLE_STYLE = { bold: true, size: 12 };
const DIARY_GLYPH = "◆";
const MARK_LANES = ["marks", "rates"];

/** Slow and fast rates, each kind with a burden, and pacing have a lane only where they occur. */
function lanesShown() {
  const { trend } = state;
  const burdens = Object.entries(recording.kinds).filter(([, kind]) => kind.has_burden);
  const shares = [...burdens.map(([key, { short, colour }]) => ({ key, title: short, colour })), { key: "paced", title: "Paced", colour: "beat-p" }];
  return [
    { key: "marks", title: "Events", px: 12 },
    ...(marksOf("rates").length ? [{ key: "rates", title: "Slow, fast", px: 10 }] : []),
    { key: "v", title: "V", px: 20 },
    { key: "s", title: "S", px: 20 },
    ...shares.filter(({ key }) => trend[key].some(Boolean)).map((lane) => ({ ...lane, px: 9 })),
    { key: "noise", title: "Noise", px: 9, colour: "noise" },
  ];
}

/** @param {string} lane */
const marksOf = (lane) => state.trend.marks.filter(([kind]) => recording.kinds[kind].is_rate === (lane === "rates"));

/** @param {HTMLCanvasElement} canvas @returns {() => void} Redraws it. */
export function timeline(canvas) {
  let hover = null;
  const paint = painter(canvas, () => draw(canvas, hover));
  canvas.onpointermove = (event) => {
    hover = event.offsetX;
    paint();
  };
  canvas.onpointerleave = () => {
    hover = null;
    paint();
  };
  canvas.onclick = (event) => openAt(layout(canvas), event);
  stripEvents.addEventListener("cursor", paint);
  return paint;
}

function layout({ clientWidth: width, clientHeight: height }) {
  const pxPerS = (width - LEFT_PX - RIGHT_PX) / recording.duration_s;
  const shown = lanesShown();
  let top = height - AXIS_PX - shown.reduce((sum, lane) => sum + lane.px + GAP_PX, 0);
  const rateBottom = top;
  const lanes = shown.map((lane) => ({ colour: undefined, ...lane, bottom: (top += lane.px + GAP_PX) }));
  const timeAt = (x) => clamp((x - LEFT_PX) / pxPerS, 0, recording.duration_s);
  return { lanes, rateBottom, pxPerS, timeAt, right: width - RIGHT_PX, bottom: top, xOf: (timeS) => LEFT_PX + timeS * pxPerS };
}

const stepAt = (timeS) => Math.min(state.trend.edges_s.findLastIndex((edge) => edge <= timeS), state.trend.v.length - 1);

/** A pixel spans minutes, so a click on a mark or a bar goes to what it stands for. */
async function openAt({ lanes, rateBottom, timeAt, pxPerS }, { offsetX, offsetY }) {
  const timeS = timeAt(offsetX);
  const key = offsetY > rateBottom - 7 ? lanes.find((lane) => offsetY <= lane.bottom + GAP_PX / 2)?.key : undefined;
  const near = (otherS) => Math.abs(otherS - timeS) * pxPerS < 8;
  let foundS;
  if (MARK_LANES.includes(key)) {
    const marks = [...marksOf(key).map(([, atS]) => atS), ...state.diary.map((entry) => entry.time_s)];
    [foundS] = marks.sort((one, other) => Math.abs(one - timeS) - Math.abs(other - timeS));
  } else if (key === "v" || key === "s") {
    const query = { near_s: timeS, letter: key.toUpperCase() };
    foundS = await request("find-beat", query).then((body) => body.time_s ?? undefined, (error) => tell(error.message));
  }
  showMoment(foundS !== undefined && near(foundS) ? foundS : timeS);
}

function draw(canvas, hoverX) {
  const chart = { ...prepare(canvas), ...layout(canvas) };
  const { pen, xOf, bottom, right } = chart;
  const legend = placedLegend(chart);
  const top = (legend.at(-1)?.y ?? HEAD_Y_PX) + 12;
  for (const { timeS, text } of ticks((right - LEFT_PX) / 75)) {
    wash(pen, token("line"), 0.6, Math.round(xOf(timeS)), top, 1, bottom - top + 4);
    write(pen, text, xOf(timeS), bottom + 12, { align: "center" });
  }
  drawRate(chart, top);
  for (const lane of chart.lanes) drawLane(chart, lane);
  // Just above the events, since a symptom falls on the very mark that explains it.
  for (const { time_s } of state.diary) write(pen, DIARY_GLYPH, xOf(time_s), chart.rateBottom - 1, { align: "center", size: 10, colour: token("accent") });
  wash(pen, token("ink"), 0.8, xOf(view.cursorS) - 0.5, top - 2, 1, bottom - top + 4);
  write(pen, TITLE, LEFT_PX, HEAD_Y_PX, { colour: token("ink"), ...TITLE_STYLE });
  if (hoverX === null) return legend.forEach(({ text, x, y, colour }) => write(pen, text, x, y, { align: "right", colour }));
  const timeS = chart.timeAt(hoverX);
  const [min, mean, max, v, s] = ["min_bpm", "mean_bpm", "max_bpm", "v", "s"].map((key) => state.trend[key][stepAt(timeS)]);
  const rate = mean === null ? "no rate" : `${Math.round(mean)} bpm${min && max ? ` (${Math.round(min)} to ${Math.round(max)})` : ""}`;
  wash(pen, token("accent"), 0.5, xOf(timeS) - 0.5, top, 1, bottom - top);
  write(pen, `${moment(timeS)} · ${rate} · ${v} V · ${s} S`, right, HEAD_Y_PX, { align: "right", colour: token("ink") });
}

/** From the right, beside the title and then on further lines. */
function placedLegend({ pen, right }) {
  const kinds = new Set(state.trend.marks.map(([kind]) => kind));
  const entries = [...kinds].map((kind) => [`${recording.kinds[kind].glyph} ${recording.kinds[kind].short}`, bandColour(kind)]);
  if (state.diary.length) entries.unshift([`${DIARY_GLYPH} diary`, token("accent")]);
  let [x, y, left] = [right, HEAD_Y_PX, LEFT_PX + textWidth(pen, TITLE, TITLE_STYLE) + 12];
  return entries.map(([text, colour]) => {
    const width = textWidth(pen, text);
    if (x - width < left) [x, y, left] = [right, y + LEGEND_LINE_PX, LEFT_PX];
    const placed = { text, colour, x, y };
    x -= width + 12;
    return placed;
  });
}

function drawRate({ pen, xOf, rateBottom, right }, top) {
  const { edges_s: edges, min_bpm: lows, mean_bpm: means, max_bpm: highs } = state.trend;
  const known = [...lows, ...means, ...highs].filter((bpm) => bpm !== null);
  const [low, high] = [Math.min(55, ...known) - 5, Math.max(100, ...known)];
  const yOf = (bpm) => rateBottom - 2 - ((bpm - low) / (high - low)) * (rateBottom - top - 4);
  const every = [20, 50, 100].find((step) => yOf(0) - yOf(step) >= 15) ?? 200;
  for (let bpm = Math.ceil(low / every) * every; bpm <= high; bpm += every) {
    wash(pen, token("line"), 0.6, LEFT_PX, Math.round(yOf(bpm)), right - LEFT_PX, 1);
    write(pen, String(bpm), LEFT_PX - 7, yOf(bpm), { align: "right" });
  }
  const [range, line] = [new Path2D(), new Path2D()];
  means.forEach((mean, step) => {
    const [left, next] = [xOf(edges[step]), xOf(edges[step + 1])];
    if (lows[step] && highs[step]) range.rect(left, yOf(highs[step]), next - left, yOf(lows[step]) - yOf(highs[step]));
    if (!mean) return;
    if (!means[step - 1]) line.moveTo(left, yOf(mean));
    line.lineTo((left + next) / 2, yOf(mean));
  });
  pen.fillStyle = pen.strokeStyle = token("accent");
  pen.globalAlpha = 0.18;
  pen.fill(range);
  pen.globalAlpha = 1;
  pen.lineWidth = 1.4;
  pen.stroke(line);
}

function drawLane({ pen, xOf, right }, { key, title, px, bottom, colour: name }) {
  const isCount = key === "v" || key === "s";
  const colour = isCount ? beatColour(key) : token(name ?? "ink-soft");
  write(pen, title, LEFT_PX - 7, bottom - px / 2, { align: "right", colour: isCount ? colour : undefined, bold: isCount });
  wash(pen, token("ink"), 0.035, LEFT_PX, bottom - px, right - LEFT_PX, px);
  if (MARK_LANES.includes(key)) {
    const byPlace = new Map(marksOf(key).map((mark) => [`${mark[0]} ${mark.slice(1).map((atS) => Math.round(xOf(atS) / 2))}`, mark]));
    for (const [kind, timeS, endS] of byPlace.values()) {
      wash(pen, bandColour(kind), 0.3, xOf(timeS), bottom - px, xOf(endS) - xOf(timeS), px);
      write(pen, recording.kinds[kind].glyph, xOf(timeS), bottom - px / 2, { align: "center", size: 10, colour: bandColour(kind) });
    }
    return;
  }
  const { edges_s: edges, [key]: values } = state.trend;
  const most = isCount ? Math.max(...values) : 1;
  if (isCount && most) {
    write(pen, `${figure(most)} per`, right + 5, bottom - px + 5, { size: 10 });
    write(pen, state.trend.step, right + 5, bottom - px + 15, { size: 10 });
  }
  const bars = new Path2D();
  values.forEach((value, step) => {
    const height = Math.max(2, (value / most) * px);
    if (value > 0.001) bars.rect(xOf(edges[step]), bottom - height, xOf(edges[step + 1]) - xOf(edges[step]), height);
  });
  pen.fillStyle = colour;
  pen.fill(bars);
}
