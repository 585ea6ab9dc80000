// Judging a run: the verdict, the key figures, and the plots of each step.

import { tiles } from "../common/dom.js";
import { count, counted, fixed, percent } from "../common/formatting.js";
import { verdictPanel } from "./verdict.js";
import { correction, filtering } from "./correction.js";
import { matching } from "./matching.js";

export async function resultView(run, query) {
  const stats = await (run.alignment && run.ask("stats"));
  return [
    verdictPanel(run),
    keyFigures(run, stats),
    run.alignment && matching(run, stats, query),
    run.isHarmonization && [correction(run, query), filtering(run)],
  ];
}

function keyFigures(run, stats) {
  const quality = run.alignment?.quality ?? {};
  const drift = run.step("correction")?.stats ?? {};
  const whole = run.job.stats;
  const unit = (value, decimals, name) => (value == null ? null : `${fixed(value, decimals)} ${name}`);
  return tiles([
    run.isHarmonization
      ? [
          "Features kept",
          count(whole.kept),
          `of ${count(whole.features)}, in ${counted(whole.samples, "sample")}`,
        ]
      : ["Merged features", count(stats.lines), `in ${stats.fewest_datasets} or more tables`],
    [
      "Matches",
      count(stats?.matches),
      stats &&
        `${percent(quality.share_matched, 0)} of the smaller table${run.alignment.inputs.length > 2 ? "s" : ""}`,
    ],
    ["Wrong matches", percent(quality.estimated_fdr), "estimated"],
    ["RT error", unit(quality.rt_error, 3, "min"), "median, from the curve"],
    ["Mass error", unit(quality.mass_error_ppm, 1, "ppm"), "median, after calibration"],
    ["QC RSD", percent(drift.median_rsd_after), `median; it was ${percent(drift.median_rsd_before)}`],
  ]);
}
