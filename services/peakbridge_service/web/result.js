// Step 3: the verdict, the report and the downloads.

import { call, download, fetchFile } from "./api.js";
import { badge, byId, count, element, fixed, guarded, prose, showError } from "./dom.js";
import { showReview } from "./review.js";

const ADVICE = {
  good: "The alignment passed every check.",
  doubtful: "Read the reasons before you use these matches.",
  failed: "Do not use this alignment.",
};
const PLOTS = {
  pair: { "rt-curve": "Retention time curve", distribution: "Certainty of the pairs" },
  study: { overlap: "Overlap among datasets", "rt-drift": "Retention time drift" },
};

let shown = null;
const route = (name) => `alignments/${shown.id}/${name}`;

export function setUpResult() {
  const on = (id, type, work) => byId(id).addEventListener(type, guarded(byId("result"), work));
  on("open-report", "click", openReport);
  on("save-report", "click", () => download(route("report")));
  on("download-form", "submit", () =>
    download(route(byId("download-name").value), { format: byId("download-format").value }),
  );
  byId("download-name").addEventListener("change", offerFormats);
}

export function hideResult() {
  shown = null;
  byId("result").hidden = byId("review").hidden = true;
}

export function showResult(job) {
  shown = job;
  const { verdict, reasons } = job.quality;
  const remarks = [...reasons.map((reason) => reason.message), ...job.warnings];
  const names = job.inputs.map((input) => input.name);
  byId("aligned").textContent = names.length > 4 ? `${names.length} tables` : names.join(", ");
  byId("verdict").className = verdict;
  byId("verdict").replaceChildren(
    element("p", {}, badge(verdict), ADVICE[verdict]),
    element("ul", {}, remarks.map((text) => element("li", {}, prose(text)))),
  );
  showFigures(job, job.stats);
  byId("result").querySelector(".error").replaceChildren();
  byId("result").hidden = false;
  byId("result-title").focus();
  byId("result").scrollIntoView();
  showPlots(job);
  const recount = async () => showFigures(job, await call(`alignments/${job.id}/stats`));
  if (job.stats.pairs) showReview(job, recount);
}

function showFigures(job, stats) {
  if (job !== shown) return;
  const { estimated_fdr: fdr, rt_error: rt, mass_error_ppm: mass } = job.quality;
  const figures = {
    Matches: count(stats.matches),
    "Merged features": count(stats.lines),
    "Estimated FDR": fdr == null ? "–" : `${fixed(100 * fdr, 1)}%`,
    "RT error": rt == null ? "–" : `${fixed(rt, 3)} min`,
    "Mass error": mass == null ? "–" : `${fixed(mass, 1)} ppm`,
  };
  const tile = ([label, value]) =>
    element("div", {}, element("dt", {}, label), element("dd", {}, value));
  byId("figures").replaceChildren(...Object.entries(figures).map(tile));
}

function showPlots(job) {
  const plots = job.stats.matches ? PLOTS[job.inputs.length > 2 ? "study" : "pair"] : {};
  byId("plots").replaceChildren();
  for (const [name, title] of Object.entries(plots)) {
    const figure = element("figure", {}, element("figcaption", {}, title));
    byId("plots").append(figure);
    fetchFile(route(`plots/${name}`)).then(
      ({ url }) => figure.append(element("img", { src: url, alt: title })),
      (error) => showError(byId("result"), error),
    );
  }
}

async function openReport() {
  // Browsers allow a new tab only at the moment of the click, so it is opened before the wait.
  const tab = window.open();
  if (!tab) return download(route("report"));
  tab.document.body.textContent = "Drawing the report…";
  try {
    tab.location = (await fetchFile(route("report"))).url;
  } catch (error) {
    tab.close();
    throw error;
  }
}

function offerFormats() {
  const formats = byId("download-format");
  for (const option of formats.querySelectorAll("[data-merged]")) {
    option.disabled = byId("download-name").value !== "table";
    if (option.disabled && option.selected) formats.value = "csv";
  }
}
