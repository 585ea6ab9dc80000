// A job's page: its progress while it runs, and then its tabs.

import { addressOf, go } from "../common/address.js";
import { call } from "../common/api.js";
import {
  alertBox,
  badge,
  button,
  card,
  choice,
  element,
  fill,
  guarded,
  later,
  link,
  prose,
  quiet,
} from "../common/dom.js";
import { counted, inWords, moment } from "../common/formatting.js";
import { KINDS, jobName } from "../jobs.js";
import { featureView } from "./feature.js";
import { lookupView } from "./lookup.js";
import { onwardView } from "./next_steps.js";
import { resultView } from "./result.js";
import { reviewView } from "./review.js";
import { Run } from "./run.js";

const RETRY_MILLISECONDS = 2000;
const UNFINISHED = ["queued", "running"];
const TABS = { "": "Result", lookup: "Look up", review: "Review", onward: "Download and go on" };
const VIEWS = {
  "": resultView,
  lookup: lookupView,
  feature: featureView,
  review: reviewView,
  onward: onwardView,
};

export async function jobView({ path: [kind, id, tab = ""], query }, signal) {
  const path = `${kind}/${encodeURIComponent(id)}`;
  const job = await call(path, { signal });
  const name = jobName(
    job,
    job.inputs.map((input) => input.name),
  );
  document.title = `${name} · Peakbridge`;
  const heading = (...more) =>
    element(
      "div.row.title",
      element("h1", name),
      more,
      element("span.grow"),
      quiet(`${KINDS[kind]} of ${counted(job.inputs.length, "table")} · ${moment(job.created_at)}`),
    );

  async function ended(outcome) {
    if (outcome.status !== "succeeded") return [heading(badge(outcome.status)), withoutResult(path, outcome)];
    const run = await Run.open(kind, outcome, Number(query.part) || 0);
    signal.throwIfAborted();
    const shown = Object.hasOwn(VIEWS, tab) ? tab : "";
    return [
      heading(badge(outcome.quality.verdict)),
      tabs(run, shown),
      later(() => VIEWS[shown](run, query, signal)),
    ];
  }
  if (!UNFINISHED.includes(job.status)) return ended(job);

  const progress = progressCard(path, job);
  const page = element("div", heading(), progress.node);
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
    "You can close this page. The run goes on, and is listed under Earlier runs.",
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
      await new Promise((resume) => setTimeout(resume, RETRY_MILLISECONDS));
    }
  }
}

function withoutResult(path, { status, error }) {
  const again = element(
    "a.button.primary",
    { href: addressOf("new", { like: path }) },
    "Change and run again",
  );
  const why = error && element("p.error", { role: "alert" }, prose(error.message));
  return card(
    status === "cancelled" ? "This run was cancelled" : "This run gave no result",
    why,
    element("div.row", again),
  );
}

function tabs(run, shown) {
  const own = shown === "feature" ? "lookup" : shown;
  const tab = ([name, text]) => {
    const anchor = Object.assign(link(run.address(name), text), {
      ariaCurrent: name === own ? "page" : null,
    });
    return (name !== "review" || run.alignment) && anchor;
  };
  const polarities = run.polarities.map((polarity, part) => [part, `${polarity} mode`]);
  const polarity =
    polarities.length > 1 &&
    choice(polarities, run.part, (part) => go(run.address(own, { part })), { ariaLabel: "Polarity" });
  return element(
    "nav.tabs",
    { ariaLabel: "Views of this run" },
    Object.entries(TABS).map(tab),
    element("span.grow"),
    polarity,
  );
}
