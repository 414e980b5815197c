/** The hourly table with its day and night summaries, and variability over time. */
import { byId, make, placeholder } from "../shared/dom.js";
import { showMoment } from "./strip.js";
import { latestOnly } from "./study.js";
import { trendCharts } from "./trend-charts.js";

const fetchHours = latestOnly();
const showTrends = trendCharts(byId("variability"), showMoment);

/** @param {string} spec @param {string[]} cells @param {object} [properties] */
const row = (spec, [name, ...cells], properties = {}) => make(spec, properties, make("th", { scope: "row" }, name), ...cells.map((cell) => make("td", {}, cell)));

async function show() {
  let body;
  try {
    body = await fetchHours("hours");
  } catch (error) {
    return byId("hour-table").replaceChildren(placeholder("The table could not be loaded", error.message, show));
  }
  byId("hour-table").replaceChildren(make("table", {},
    make("thead", {}, make("tr", {}, ...body.columns.map((title) => make("th", { scope: "col" }, title)))),
    make("tbody", {}, ...body.rows.map((cells, at) => row(body.night[at] ? "tr.night" : "tr", cells, { onclick: () => showMoment(body.starts_s[at], 0) }))),
    make("tfoot", {}, ...body.summaries.map((cells) => row("tr", cells)))));
  showTrends(body.trends, undefined, body.withheld ? "Variability is withheld" : "Too few N-to-N intervals");
  byId("variability").title = body.withheld;
}

/** @type {import("./dashboard.js").Panel} */
export const hours = { id: "hours", title: "Hours", commands: [], show };
