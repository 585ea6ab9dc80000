// One feature: its line, its candidates, and why each was or was not matched.
// The address names it by `dataset` and `row`, or by the `id` of its line.

import { replaceAddress } from "../common/address.js";
import { RECONNECTED, call, untilReached } from "../common/api.js";
import {
  alertBox,
  button,
  card,
  element,
  fill,
  guarded,
  later,
  link,
  prose,
  quiet,
  refill,
  table,
  tiles,
} from "../common/dom.js";
import { chance, fixed, percent, reasonsInWords } from "../common/formatting.js";
import { alongRunPlots } from "../plots/correction.js";
import { abundancePlot, mirrorPlot } from "../plots/competing_pairs.js";
import { fateOf, outcomeOf } from "./lookup.js";
import { PairComparison, pairsOf } from "./pairs.js";

const QUICKLY_CORRECTED_CELLS = 2_000_000;

const heading = (title, ...more) => element("div.row.heading", element("h2", title), more);
const coordinates = ({ mz, rt }) => `m/z ${fixed(mz, 4)} at ${fixed(rt, 2)} min`;

export async function featureView(run, query) {
  const known = query.id && run.isHarmonization && (await lineOf(run, query.id));
  if (known && run.mode && known.feature.polarity !== run.polarity) {
    replaceAddress(run.lineAddress(known.feature));
    return dispatchEvent(new Event("hashchange")) && null;
  }
  if (!run.alignment) return harmonized(run, known);
  const { dataset, row } = query.id ? await firstMember(run, query.id) : query;
  const route = `features/${Number(dataset)}/${Number(row)}`;
  const [page, alert] = [element("div"), alertBox()];
  const decide = guarded(alert, async (action, { pair }) => {
    try {
      await run.ask("decisions", { json: { decisions: [{ action, ...pair }] } });
    } catch (error) {
      if (error.passing) await untilReached(show); // It may have been stored all the same.
      throw error.passing ? new Error(RECONNECTED) : error;
    } finally {
      run.onDecision();
    }
    await show(
      element(
        "p.help",
        { role: "status" },
        "The decision is stored. It can be undone under ",
        link(run.address("review"), "Review"),
        ".",
      ),
    );
  });
  async function show(notice) {
    const answer = await run.ask(route);
    refill(page, identity(run, answer, final?.feature), candidates(run, answer, decide, alert, notice));
  }
  // Decisions can move a feature to another line, but the harmonized table has it where it was computed.
  const computed = run.isHarmonization && (await run.ask(route, { query: { computed: true } }));
  const final = known || (computed && (await lineOf(run, computed.line.feature_id)));
  await show();
  return [page, final && harmonized(run, final)];
}

const lineOf = (run, id) => call(`${run.path}/features/${Number(id)}`);

function candidates(run, answer, decide, ...notices) {
  const { feature } = answer;
  if (answer.candidates.length)
    return card("Candidates", notices, new PairComparison(run, pairsOf(answer), decide).node);
  return card(
    "No candidates",
    element("div.plots.low", abundancePlot(run, [feature]), mirrorPlot(run, feature)),
  );
}

function identity(run, answer, final) {
  const { feature, explanation, line } = answer;
  const name = feature.id || feature.name;
  const annotations = Object.entries(feature.annotations).map(([column, text]) => `${column}: ${text}`);
  const place = [
    name && coordinates(feature),
    `${run.tableName(feature.dataset)}, row ${feature.row}`,
    feature.adduct,
    ...annotations,
  ];
  return card(
    null,
    heading(name || coordinates(feature), outcomeOf(feature), final && fateOf(final)),
    element("p.quiet", place.filter(Boolean).join(" · ")),
    element("p", prose(explanation.replace(/\bdataset (\d+)\b/g, (_, number) => run.tableName(number)))),
    members(run, line, feature),
  );
}

async function firstMember(run, id) {
  const { items } = await run.ask("features", { query: { feature_id: id, limit: 1, computed: true } });
  if (!items.length)
    throw Object.assign(new Error(`There is no merged feature ${id}.`), { code: "feature_not_found" });
  return items[0];
}

function members(run, line, shown) {
  const row = (one) => ({
    className: one.dataset === shown.dataset ? "chosen" : "",
    cells: [
      run.tableName(one.dataset),
      link(run.featureAddress(one.dataset, one.row), `Row ${one.row}`),
      one.id,
      one.adduct,
      fixed(one.mz, 4),
      fixed(one.rt, 2),
    ],
  });
  const merit =
    run.alignment.params.method === "auto"
      ? `confidence ${chance(line.confidence)}`
      : `score ${fixed(line.confidence, 3)}`;
  const confidence = line.n_datasets > 1 && line.confidence != null && quiet(merit);
  return [
    element(
      "div.row.heading.within",
      element("h3", `Its line in the merged table: feature ${line.feature_id}`),
      confidence,
    ),
    element(
      "div.links",
      table(["Table", "Feature", "Name", "Adduct", "#m/z", "#RT (min)"], line.members.map(row)),
    ),
  ];
}

function harmonized(run, { feature, values }) {
  const figures = [
    [
      "QC RSD",
      percent(feature.rsd ?? feature.rsd_after),
      feature.rsd_before != null && `it was ${percent(feature.rsd_before)}`,
    ],
    [
      "Missing",
      feature.missing_percent == null ? null : percent(feature.missing_percent / 100, 0),
      "of the study samples",
    ],
    [
      "Over the blanks",
      feature.blank_ratio == null ? null : `${fixed(feature.blank_ratio, 1)}×`,
      "mean abundance",
    ],
    ["D-ratio", percent(feature.d_ratio, 0), "QC spread over study spread"],
  ];
  const title = run.alignment
    ? `Feature ${feature.feature_id} along the run`
    : [feature.name, coordinates(feature)].filter(Boolean).join(", ");
  return card(
    null,
    heading(title, fateOf(feature), quiet(reasonsInWords(feature.reason))),
    feature.library &&
      element(
        "p",
        `The library ${feature.library} names it ${feature.name}, with a probability of ${chance(feature.name_probability)}.`,
      ),
    tiles(figures),
    feature.kept || !run.isCorrected || !feature.failed_limits
      ? element("div.plots", alongRunPlots(values, run.isCorrected))
      : correctedAgain(run, feature, values),
  );
}

/** Only kept features have their corrected values stored. The server computes the others' on demand. */
function correctedAgain(run, feature, values) {
  const [place, plots] = [element("div"), element("div.plots", alongRunPlots(values, false))];
  async function recompute() {
    const again = await call(`${run.path}/features/${feature.feature_id}`, { query: { recompute: true } });
    fill(plots, alongRunPlots(again.values, true));
    return run.job.version_number > 1 && element("p.help", "These are the values that a refit would give.");
  }
  const start = () => fill(place, later(recompute));
  if (run.job.stats.features * run.job.stats.samples <= QUICKLY_CORRECTED_CELLS) start();
  else fill(place, button("Compute its corrected values", start));
  return [plots, place];
}
