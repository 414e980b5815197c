/** The queue of beats that the network was least sure of. A beat leaves it once it is labelled. */
import { byId } from "../shared/dom.js";
import { buttonsFor } from "./keys.js";
import { labelCommands } from "./labels.js";
import { edit, mayEdit, state } from "./study.js";
import { Tiles } from "./tiles.js";

const queue = new Tiles(byId("unsure-tiles"), "unsure-beats", ["No unsure beats are left", "Go on to the report."]);
queue.leading = true;

const canDecide = () => mayEdit() && queue.current;
const relabel = (label) => edit("relabel", { beats: { times_s: queue.take() }, label });
const acceptPage = () => edit("relabel", { beats: { times_s: queue.beats.map((beat) => beat.time_s) }, label: "same" });
const deciding = [
  { keys: ["a"], help: "Accept the label and move on", button: "Accept", style: "primary", enabled: canDecide, run: () => relabel("same") },
  ...labelCommands(relabel, canDecide),
  { keys: ["Shift+A"], help: "Accept every label on this page", button: "Accept page", enabled: canDecide, run: acceptPage },
];
const paging = queue.pageCommands();
byId("unsure-bar").append(...buttonsFor(deciding), queue.counter, ...buttonsFor(paging));

/** @type {import("./dashboard.js").Panel} */
export const unsure = {
  id: "unsure",
  title: "Unsure",
  commands: [...deciding, ...queue.commands(() => true), ...paging],
  left: () => state.unsure,
  show: (entering) => (entering ? queue.open({}) : queue.load()),
};
