// What a result lacks, and how to go on from it. A change is always made in a study, so that ids last.

import { addressOf, go } from "../common/address.js";
import { call, schemas } from "../common/api.js";
import { alertBox, button, card, element, guarded, link } from "../common/dom.js";
import { counted, jobName } from "../common/formatting.js";
import { withoutDefaults } from "../study/settings.js";
import { createStudy } from "../study/view.js";

const nameOf = (job) =>
  jobName(
    job,
    job.inputs.map((input) => input.name),
  );
const studyButton = (id, text, more = "") =>
  element(`a.button${more}`, { href: addressOf(`studies/${id}`) }, text);

/** A button whose `work` gives the path of the view to go to. */
function leading(text, work, className = "") {
  const alert = alertBox();
  const lead = guarded(alert, async () => go(addressOf(await work())));
  return element("div", button(text, lead, { className }), alert);
}

async function adopt(job) {
  const json = { name: nameOf(job).slice(0, 200), harmonization: job.id };
  return `studies/${(await call("studies", { json })).id}`;
}

/** A warning if there is anything that this result does not hold, and otherwise nothing. */
export async function pendingNotice(run) {
  const notice = (text, action) =>
    element("div.warning.outdated", { role: "status" }, element("span.grow", text), action);
  const { job } = run;
  if (!run.isHarmonization) {
    const whole = job.metadata.harmonization;
    return (
      whole &&
      notice(["This is one step of ", link(addressOf(`harmonizations/${whole}`), "a harmonization"), "."])
    );
  }
  if (!job.study) {
    const made = (await Promise.all(job.alignments.map((id) => run.decisions(id)))).flat().length;
    const text = `This result does not hold the ${counted(made, "decision")} of review. A study's next version would.`;
    return (
      made > 0 &&
      notice(
        text,
        leading("Make a study of it", () => adopt(job), "small"),
      )
    );
  }
  run.study = await call(`studies/${job.study}`);
  const { latest } = run.study;
  if (job.verdict === "failed")
    return notice(
      "This attempt failed its checks, so it is no version of the study.",
      studyButton(job.study, "Go to the study", ".small"),
    );
  if (latest !== job.id) {
    const onward = element(
      "a.button.small",
      { href: addressOf(`harmonizations/${latest}`) },
      "Go to the latest",
    );
    return notice(
      "The study has a later version. This one holds neither its changes nor any that are pending.",
      onward,
    );
  }
  const { plan, decision_count: decisions } = await call(`studies/${job.study}/pending`);
  if (plan?.is_unchanged && !run.study.unfinished_count) return null;
  const among = decisions > 0 ? `, with ${counted(decisions, "decision")} of review,` : "";
  return notice(
    `The study's pending changes${among} are not in this version or its downloads.`,
    studyButton(job.study, "Make the next version", ".small"),
  );
}

/** The ways on from a job, whether or not it has a result. */
export function waysOn(kind, job) {
  const way = (control, about) => element("li", control, element("p.help", about));
  const isUsable = job.status === "succeeded" && job.quality.verdict !== "failed";
  const isHarmonization = kind === "harmonizations";
  const harmonize = async () => {
    const json = { based_on: job.id, metadata: { name: nameOf(job) } };
    return `harmonizations/${(await call("harmonizations", { json })).id}`;
  };
  const afresh = async () => {
    const params = withoutDefaults(await schemas(), isHarmonization ? job.params : { alignment: job.params });
    return (await createStudy(nameOf(job), { datasets: job.datasets, params })).path;
  };
  const ways = job.study
    ? way(
        studyButton(job.study, "Go to the study"),
        "There you can add a batch, correct the sheet, withdraw a sample or change a setting. Feature ids stay.",
      )
    : [
        isUsable &&
          isHarmonization &&
          way(
            leading("Make a study of it", () => adopt(job)),
            "It becomes the first version, to which you can add batches and corrections. Feature ids, the sheet and decisions stay.",
          ),
        isUsable &&
          !isHarmonization &&
          way(
            leading("Correct and filter", harmonize),
            "Harmonize these matches, with any decisions. The result can become a study, which takes further batches.",
          ),
        job.based_on &&
          !isUsable &&
          way(
            leading("Go to the run that it builds on", async () => {
              const isWhole = await call(`harmonizations/${job.based_on}`).catch(() => null);
              return `${isWhole ? "harmonizations" : "alignments"}/${job.based_on}/onward`;
            }),
            "Go on from there to keep its feature ids.",
          ),
        !(isUsable && isHarmonization) &&
          way(
            leading("Start anew with these tables", afresh),
            "A new study with the same tables and settings. Its feature ids are its own, and it has none of this run's decisions, nor a sheet that came apart from the tables.",
          ),
      ];
  return card("Go on", element("ul.next", ways));
}
