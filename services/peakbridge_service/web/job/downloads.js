// Going on from a run: downloads, a further batch, and the calls that repeat it.

import { addressOf } from "../common/address.js";
import { download, fetchFile } from "../common/api.js";
import { alertBox, button, card, choice, element, fill, guarded, quiet } from "../common/dom.js";
import { curlCall, pythonCall } from "./api_calls.js";
import { staleNotice } from "./review.js";

const PLAIN = { csv: "CSV", xlsx: "Excel", tsv: "TSV", parquet: "Parquet", json: "JSON" };
const OF_THE_FIELD = { mztab: "mzTab-M", metaboanalyst: "MetaboAnalyst" };
const WHOLE = {
  xlsx: "Excel, three sheets",
  csv: "CSV, zipped",
  tsv: "TSV, zipped",
  parquet: "Parquet, zipped",
  json: "JSON, zipped",
  ...OF_THE_FIELD,
  w4m: "Workflow4Metabolomics",
  anndata: "AnnData",
  peakbridge: "Peakbridge study",
};

/** Each is a title, what it holds, its route, its formats and any further query. */
function downloadsOf(run) {
  const aligned = run.alignment && `alignments/${run.alignment.id}`;
  const whole = ["Whole study", "Abundances, features and samples together", `${run.path}/export`, WHOLE];
  const own = run.isHarmonization
    ? [
        whole,
        [
          "Abundances",
          `The kept features by samples${run.isCorrected ? ", corrected" : ""}`,
          `${run.path}/abundances`,
          PLAIN,
        ],
        [
          "Abundances as measured",
          "The same table before any correction",
          `${run.path}/abundances`,
          PLAIN,
          { uncorrected: true },
        ],
        [
          "Features",
          "Every feature, with its QC metrics and why any was filtered out",
          `${run.path}/features`,
          PLAIN,
        ],
        ["Samples", "Roles, batches and flags", `${run.path}/samples`, PLAIN],
      ]
    : [
        [
          "Merged table",
          "A line per feature, with every table's samples as measured",
          `${aligned}/table`,
          { ...PLAIN, ...OF_THE_FIELD },
        ],
        whole,
      ];
  const grouped = run.alignment?.links.length === 1 && { metabcombiner: "metabCombiner" };
  const ofMatching = [
    ["Matches", "The pairs that were accepted", `${aligned}/matches`, PLAIN],
    ["Unmatched features", "Those without a partner, each with its reason", `${aligned}/unmatched`, PLAIN],
    [
      "Candidate pairs",
      "Every pair that was weighed; edit it and upload it under Review",
      `${aligned}/pairs`,
      { ...PLAIN, ...grouped },
    ],
    ["Anchors", "The pairs that the RT curve rests on", `${aligned}/anchors`, PLAIN],
  ];
  return aligned ? [...own, ...ofMatching] : own;
}

export async function onwardView(run) {
  const decisions = (await run.decisions()).length;
  const failed =
    run.job.quality.verdict === "failed" &&
    element("p.error", "This run failed its checks. Download it only to find the cause.");
  return [
    element(
      "div.onward",
      card(
        "Download",
        failed,
        run.isHarmonization && decisions > 0 && staleNotice(run, decisions),
        downloads(run),
      ),
      nextSteps(run),
    ),
    repeating(run, decisions),
  ];
}

const entry = (title, about, ...controls) =>
  element("li", element("div.grow", element("strong", title), quiet(about)), controls);

function downloads(run) {
  const alert = alertBox();
  const item = ([title, about, route, formats, query]) => {
    let [format] = Object.keys(formats);
    const menu = choice(Object.entries(formats), format, (chosen) => (format = chosen), {
      ariaLabel: `Format of ${title}`,
    });
    return entry(
      title,
      about,
      menu,
      button(
        "Download",
        guarded(alert, () => download(route, { format, ...query })),
        { ariaLabel: `Download ${title}` },
      ),
    );
  };
  const report = entry(
    "Report",
    "One HTML file for a colleague, which opens offline",
    button(
      "Open",
      guarded(alert, () => openReport(`${run.path}/report`)),
      { ariaLabel: "Open the report" },
    ),
    button(
      "Download",
      guarded(alert, () => download(`${run.path}/report`)),
      { ariaLabel: "Download the report" },
    ),
  );
  return [element("ul.entries", downloadsOf(run).map(item), report), alert];
}

async function openReport(route) {
  // Browsers allow a new tab only at the moment of the click, so it is opened before the wait.
  const tab = window.open();
  if (!tab) return download(route);
  tab.document.body.textContent = "Drawing the report…";
  try {
    tab.location = URL.createObjectURL(await fetchFile(route));
  } catch (error) {
    tab.close();
    throw error;
  }
}

function nextSteps(run) {
  const step = (href, title, about) =>
    element("li", element("a.button", { href }, title), element("p.help", about));
  const kept = run.isHarmonization
    ? "Feature ids and delivered values stay as they are."
    : "Feature ids and review decisions stay as they are.";
  return card(
    "Go on",
    element(
      "ul.next",
      step(addressOf("new", { onto: run.path }), "Add a batch", kept),
      !run.isHarmonization &&
        step(
          run.harmonizeAddress,
          "Correct and filter",
          "Harmonize these matches, with any review decisions.",
        ),
      step(run.againAddress(), "Change and run again", "The same tables, with other settings."),
    ),
    element(
      "p.help",
      "To show this run to a colleague with a key of the same project, send the address of any of its pages.",
    ),
  );
}

function repeating(run, decisions) {
  const [code, said] = [element("pre", { tabIndex: 0 }), element("span.quiet", { role: "status" })];
  const show = (write) => {
    fill(code, write(run));
    fill(said);
  };
  async function copy() {
    try {
      await navigator.clipboard.writeText(code.textContent);
      fill(said, "Copied");
    } catch {
      // A page that is served over plain HTTP has no clipboard.
      getSelection().selectAllChildren(code);
      fill(said, document.execCommand("copy") ? "Copied" : "Selected; press Ctrl+C");
    }
  }
  show(curlCall);
  const language = choice(
    [
      [curlCall, "curl"],
      [pythonCall, "Python"],
    ],
    curlCall,
    show,
    { ariaLabel: "Language" },
  );
  const help = element(
    "p.help",
    "It names the tables as this server stores them, and spells out every setting.",
    decisions > 0 && " It does not repeat the review decisions.",
  );
  return card(
    null,
    element(
      "div.row.heading",
      element("h2", "Repeat this run"),
      element("span.grow"),
      said,
      language,
      button("Copy", copy),
    ),
    help,
    code,
  );
}
