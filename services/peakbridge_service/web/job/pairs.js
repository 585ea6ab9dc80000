// Candidate pairs side by side, with the plots of the one that is chosen. For a feature and for a conflict.

import { button, element, fill, later, link, quiet, refill, table } from "../common/dom.js";
import { chance, fixed, signed } from "../common/formatting.js";
import { abundancePlot, evidencePlot, mirrorPlot, neighbourhoodPlot } from "../plots/competing_pairs.js";

const same = (one, other) => one.dataset === other.dataset && one.row === other.row;
const sharesFeature = (one, other) =>
  one.x.dataset === other.x.dataset &&
  one.y.dataset === other.y.dataset &&
  (same(one.x, other.x) || same(one.y, other.y));

/** The candidates in one feature's answer, each with its features as `x` and `y`. */
export function pairsOf({ feature, candidates }) {
  return candidates.map((candidate) => {
    const isX = same(feature, { dataset: candidate.pair.dataset_x, row: candidate.pair.row_x });
    return { ...candidate, x: isX ? feature : candidate.feature, y: isX ? candidate.feature : feature };
  });
}

export const isDecided = (pair) => ["ACCEPTED", "REJECTED"].includes(pair.label);

function outcome(pair, pairs) {
  const said = (tone, text, why) => [element(`span.badge.${tone}`, text), why && quiet(why)];
  if (pair.label === "ACCEPTED") return said("good", "✓ Accepted", "in review");
  if (pair.label === "REJECTED") return said("failed", "✕ Rejected", "in review");
  if (pair.matched) return said("matched", "Matched");
  const winner = pairs.findIndex((other) => other.matched && sharesFeature(pair, other));
  if (winner >= 0) return said("plain", "Not matched", `pair ${winner + 1} won`);
  if (pair.rival) return said("plain", "Not matched", `row ${pair.rival.row} won`);
  return said("plain", "Not matched", pair.basis === "unweighed" && "never weighed");
}

export class PairComparison {
  list = element("div.pairs");
  plots = element("div");
  node = element("div", this.list, this.plots);

  /** `decide(action, pair)` is called by a pair's buttons. */
  constructor(run, pairs, decide, chosen = 0) {
    Object.assign(this, { run, pairs, decide });
    pairs.forEach((pair, at) => (pair.number = at + 1));
    this.choose(chosen);
  }

  choose(at) {
    if (!this.pairs[at]) return;
    this.chosen = this.pairs[at];
    this.onPick?.();
    const merit = this.run.alignment.params.method === "auto" ? "#Probability" : "#Score";
    const titles = [
      "Pair",
      "Feature",
      "Partner",
      "#Δ m/z (ppm)",
      "#Off curve (min)",
      merit,
      "Outcome",
      "Decide",
    ];
    refill(
      this.list,
      table(
        titles,
        this.pairs.map((pair, place) => this.row(pair, place)),
      ),
    );
    fill(
      this.plots,
      later(() => this.drawn(this.chosen)),
    );
  }

  row(pair, at) {
    const side = (feature) => [
      link(
        this.run.featureAddress(feature.dataset, feature.row),
        `${this.run.tableName(feature.dataset)}, row ${feature.row}`,
      ),
      (feature.id || feature.adduct) &&
        element("span.named", [feature.id, feature.adduct].filter(Boolean).join(" ")),
      element("span.quiet.unbroken", `${fixed(feature.mz, 4)} · ${fixed(feature.rt, 3)} min`),
    ];
    const isChosen = pair === this.chosen;
    const number = button(at + 1, () => this.choose(at), {
      className: "pick",
      name: `pair ${at}`,
      ariaLabel: `Show pair ${at + 1}`,
      ariaPressed: `${isChosen}`,
    });
    const decision = (action, text) =>
      // The second click of two would fall on whatever has taken the button's place.
      button(text, ({ detail }) => detail < 2 && this.decide(action, pair), {
        disabled: !this.run.isReviewable,
        className: "small",
        name: `${action} ${at}`,
        ariaLabel: `${text} pair ${at + 1}`,
      });
    const cells = [
      number,
      side(pair.x),
      side(pair.y),
      signed(pair.mz_error_ppm, 1),
      signed(pair.rt_error, 3),
      pair.probability == null ? fixed(pair.score, 3) : chance(pair.probability),
      outcome(pair, this.pairs),
      element("div.actions", decision("accept", "Accept"), decision("reject", "Reject")),
    ];
    return {
      cells,
      className: isChosen ? "chosen" : "",
      onclick: ({ target }) => !target.closest("a, button") && this.choose(at),
    };
  }

  async drawn(chosen) {
    const { run } = this;
    const isOfLink = (pair) => pair.x.dataset === chosen.x.dataset && pair.y.dataset === chosen.y.dataset;
    const rivals = this.pairs.filter(isOfLink);
    const features = [...rivals.map((pair) => pair.x), ...rivals.map((pair) => pair.y)].filter(
      (one, at, all) => all.findIndex((other) => same(one, other)) === at,
    );
    const brought = run.alignment.params.method === "auto" ? chosen.x.dataset : chosen.y.dataset;
    const hasLink = run.alignment.links.some((one) => one.dataset === brought);
    const data = (hasLink || run.alignment.inputs.length === 2) && (await run.plotData(brought));
    const onLink = (chosen.basis ?? "link") === "link" || run.alignment.inputs.length === 2;
    const figures = [
      // The plot shows a link's curve, which says nothing of two tables without a link.
      data && chosen.rt_projected != null && onLink && neighbourhoodPlot(run, data, rivals, chosen),
      mirrorPlot(run, chosen.x, chosen.y),
      abundancePlot(run, features, chosen),
      evidencePlot(chosen),
    ].filter(Boolean);
    return element(figures.length === 3 ? "div.plots.three" : "div.plots.low", figures);
  }
}
