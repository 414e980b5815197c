/** The two views that offer no decisions of their own: the overview, and the ECG at full height. */
import { byId, make, unbroken } from "../shared/dom.js";
import { moment } from "./clock.js";
import { replaceNext } from "./dialogs.js";
import { rrChart } from "./rr-charts.js";
import { state } from "./study.js";
import { momentLink, referralLines } from "./summary.js";
import { timeline } from "./timeline.js";

const WORDY_LETTERS = 1100; // more than this needs a wider column on a laptop
const charts = [timeline(byId("timeline")), rrChart(byId("histogram"), false), rrChart(byId("poincare"), true)];

/** @type {import("./dashboard.js").Panel} */
export const overview = {
  id: "overview",
  title: "Overview",
  commands: [],
  show() {
    const { text, written, stale } = state.conclusion;
    byId("overview").classList.toggle("wordy", text.length + state.warnings.join().length > WORDY_LETTERS);
    byId("words-title").textContent = written ? "Conclusion, as written" : "Key findings";
    byId("words-stale").hidden = !stale || Boolean(state.locked);
    byId("warnings").replaceChildren(...state.warnings.map((text) => make("p.notice.warning", {}, text)));
    byId("sentences").replaceChildren(...state.conclusion.sentences.map((text) => make("li", {}, unbroken(text))));
    byId("referral").replaceChildren(...referralLines().flatMap((line) => [line, make("br")]));
    byId("identity").hidden = !state.identity_problem;
    byId("alerts").hidden = !state.alerts.length;
    byId("alerts").querySelector("ul").replaceChildren(...state.alerts.map(({ start_s, text, outcome }) =>
      make("li", {}, momentLink(`${moment(start_s)} ${text}`, start_s), `: ${outcome}`)));
    for (const paint of charts) paint();
  },
};

/** @type {import("./dashboard.js").Panel} */
export const ecg = { id: "ecg", title: "ECG", commands: [], show: timeline(byId("ecg-timeline")), leave: () => replaceNext(null) };
