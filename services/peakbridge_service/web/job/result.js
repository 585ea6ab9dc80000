// Judging a run: the verdict, the key figures, and the plots of each step.

import { allItems } from "../common/api.js";
import { card, element, prose, table, tiles } from "../common/dom.js";
import { count, counted, fixed, flagsInWords, percent, termOf } from "../common/formatting.js";
import { verdictPanel } from "./verdict.js";
import { correction, filtering } from "./correction.js";
import { matching } from "./matching.js";
import { stepCard } from "./step_card.js";

export async function resultView(run, query) {
  const [stats, samples] = await Promise.all([
    run.alignment && run.ask("stats", { query: { computed: run.isHarmonization } }),
    run.isHarmonization ? allItems(`${run.path}/samples`) : [],
  ]);
  const { kept, features } = run.job.stats;
  const both = `${count(kept)} of ${counted(features, "feature")} are kept in both modes together.`;
  return [
    verdictPanel(run),
    run.mode && element("p", element("strong", `The figures and plots below are of the ${run.mode}. `), both),
    keyFigures(run, stats),
    notableSamples(samples),
    run.alignment && matching(run, stats, query),
    run.isHarmonization && [correction(run, query), filtering(run), naming(run)],
  ];
}

function notableSamples(samples) {
  const notable = samples.filter(({ flags, role }) => flags || role === "ignore");
  // The rarest come first, so that a flag which many share hides no failed injection.
  const alike = Map.groupBy(notable, ({ flags }) => flags);
  notable.sort((one, other) => alike.get(one.flags).length - alike.get(other.flags).length);
  const row = ({ sample, role, batch, flags }) => [sample, termOf("roles", role), batch, flagsInWords(flags)];
  return (
    notable.length > 0 &&
    card(
      `${counted(notable.length, "injection")} flagged or left out`,
      element("p.help", "A failed or ignored injection counts in no fit or figure. Its values are kept."),
      element("div.links", table(["Sample", "Role", "Batch", "Flags"], notable.map(row))),
    )
  );
}

/** Its verdict is its own, and never lowers the study's. */
function naming(run) {
  return run.job.steps
    .filter(({ step, polarity }) => step === "naming" && [null, run.polarity].includes(polarity))
    .map(({ verdict, stats, reasons }) =>
      stepCard(
        "Names from libraries",
        verdict,
        null,
        element("p", `${counted(stats.named, "feature")} got a name from ${count(stats.entries)} entries.`),
        reasons.map(({ message }) => element("p.warning", prose(message))),
      ),
    );
}

function keyFigures(run, stats) {
  const quality = run.alignment?.quality ?? {};
  const drift = run.step("correction")?.stats ?? {};
  const filtered = run.step("quality")?.stats ?? {};
  const { kept, features, samples } = run.job.stats;
  const ofTable = run.mode
    ? ["Features kept", count(filtered.kept), `of ${count(filtered.features)} that were judged`]
    : ["Features kept", count(kept), `of ${count(features)}, in ${counted(samples, "sample")}`];
  const unit = (value, decimals, name) => (value == null ? null : `${fixed(value, decimals)} ${name}`);
  return tiles([
    run.isHarmonization
      ? ofTable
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
