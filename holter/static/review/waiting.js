/** Follows a study's analysis, and reloads the page when it ends. */
import { byId } from "../shared/dom.js";
import { requestJson } from "../shared/request.js";

const box = byId("progress");

async function follow() {
  const body = await requestJson(box.dataset.source).catch((error) => ({ problem: error.message }));
  const study = body.studies?.[0];
  if (body.studies && (!study || ["ready", "failed"].includes(study.status))) return location.reload();
  const problem = study ? study.error : `${body.problem} Trying again…`;
  Object.assign(box.querySelector(".notice"), { hidden: !problem, textContent: problem });
  if (study) {
    box.querySelector("h2").textContent = `${study.label} · ${study.percent} %`;
    box.querySelector("progress").value = study.percent;
  }
  setTimeout(follow, 1000);
}

setTimeout(follow, 500);
