// A job's page: its progress while it runs, and then its tabs.

import { go } from "../common/address.js";
import { call, onOutsideChange, pause } from "../common/api.js";
import {
  alertBox,
  badge,
  button,
  card,
  choice,
  element,
  errorNote,
  fill,
  guarded,
  later,
  quiet,
} from "../common/dom.js";
import { KINDS, counted, inWords, jobName, moment } from "../common/formatting.js";
import { heading, studyHeading, tabs } from "../common/heading.js";
import { changesView } from "./changes.js";
import { onwardView } from "./downloads.js";
import { featureView } from "./feature.js";
import { pendingNotice, waysOn } from "./going_on.js";
import { lookupView } from "./lookup.js";
import { resultView } from "./result.js";
import { reviewView } from "./review.js";
import { Run } from "./run.js";

const UNFINISHED = ["queued", "running"];
const VIEWS = {
  "": resultView,
  changes: changesView,
  lookup: lookupView,
  feature: featureView,
  review: reviewView,
  onward: onwardView,
};

export async function jobView({ path: [kind, id, tab = ""], query }, signal) {
  const path = `${kind}/${encodeURIComponent(id)}`;
  const job = await call(path, { signal });

  async function ended(outcome) {
    const study = outcome.study && (await call(`studies/${outcome.study}`));
    if (outcome.status !== "succeeded")
      return [headOf(kind, outcome, study), study && tabs(study.id), withoutResult(kind, outcome)];
    const run = await Run.open(kind, outcome, Number(query.part) || 0, study);
    signal.throwIfAborted();
    const shown = Object.hasOwn(VIEWS, tab) ? tab : "";
    const content = later(() => VIEWS[shown](run, query, signal));
    return [headOf(kind, outcome, study), tabsOf(run, shown), await standingNotice(run, signal), content];
  }
  if (!UNFINISHED.includes(job.status)) return ended(job);

  const progress = progressCard(path, job);
  const page = element(
    "div",
    headOf(kind, job, job.study && (await call(`studies/${job.study}`))),
    progress.node,
  );
  untilEnded(path, signal, progress.show).then(
    (outcome) =>
      fill(
        page,
        later(() => ended(outcome)),
      ),
    (error) =>
      fill(
        page,
        later(() => Promise.reject(error)),
      ),
  );
  return page;
}

function progressCard(path, job) {
  const [bar, stage, alert] = [
    element("progress.grow", { max: 1, ariaLabel: "Progress" }),
    element("span.stage", { role: "status" }),
    alertBox(),
  ];
  const show = ({ status, stage: doing, progress }) => {
    if (progress) bar.value = progress;
    fill(stage, status === "queued" ? "Waiting for its turn" : inWords(doing ?? status));
  };
  show(job);
  const cancel = button(
    "Cancel",
    guarded(alert, () => call(`${path}/cancel`, { method: "POST" })),
  );
  const help = element(
    "p.help",
    "You can close this page. The run goes on, and you find it again under Studies.",
  );
  return { node: card("Running", element("div.row.centred", bar, stage, cancel), help, alert), show };
}

async function untilEnded(path, signal, show) {
  for (;;) {
    try {
      const job = await call(path, { query: { wait: 0.5 }, signal });
      if (!UNFINISHED.includes(job.status)) return job;
      show(job);
    } catch (error) {
      if (!error.passing) throw error;
      show({ stage: "waiting for the server" });
      await pause();
    }
  }
}

function headOf(kind, job, study) {
  const isVersion = study && job.version_number && job.verdict !== "failed";
  const what = isVersion ? `Version ${job.version_number}` : KINDS[kind];
  const facts = [
    !UNFINISHED.includes(job.status) && badge(job.quality?.verdict ?? job.status),
    quiet(`${what} · ${counted(job.inputs.length, "table")} · ${moment(job.created_at)}`),
  ];
  if (study) return studyHeading(study, facts);
  const name = jobName(
    job,
    job.inputs.map((input) => input.name),
  );
  return heading(
    { path: `${kind}/${job.id}`, noun: "run", name, loss: "Its results and decisions go." },
    facts,
  );
}

/** The notice of what the result lacks, which follows decisions and other tabs. */
async function standingNotice(run, signal) {
  const place = element("div");
  let last = 0;
  async function update() {
    const turn = ++last;
    const notice = await pendingNotice(run).catch((error) =>
      element("p.warning", `It is not known whether changes are pending. ${error.message}`),
    );
    if (turn === last && place.textContent !== (notice?.textContent ?? "")) fill(place, notice);
  }
  run.onDecision = update;
  onOutsideChange(update, signal);
  await update();
  return place;
}

function withoutResult(kind, job) {
  return [
    card(
      job.status === "cancelled" ? "This run was cancelled" : "This run gave no result",
      job.error && errorNote(job.error.message),
      job.study && element("p", "The study is as it was, and its pending changes are kept."),
    ),
    waysOn(kind, job),
  ];
}

function tabsOf(run, shown) {
  const own = shown === "feature" ? "lookup" : shown;
  const polarities = run.polarities.map((polarity, part) => [part, `${polarity} mode`]);
  const polarity =
    polarities.length > 1 &&
    ["", "review", "onward"].includes(shown) &&
    choice(polarities, run.part, (part) => go(run.address(own, { part })), { ariaLabel: "Polarity" });
  return tabs(run.job.study, run.job, (name) => run.address(name), own, polarity);
}
