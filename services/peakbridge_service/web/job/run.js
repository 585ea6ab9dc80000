// A finished job as its views need it: a harmonization with one polarity's alignment, or an alignment.

import { addressOf } from "../common/address.js";
import { allItems, call, remembered } from "../common/api.js";

const computedPlotData = remembered(
  (id, dataset) => call(`alignments/${id}/plot-data`, { query: { dataset, computed: true } }),
  3,
);

export class Run {
  /** `part` counts a harmonization's polarities from 0, and `study` is the one whose version it is. */
  static async open(kind, job, part, study) {
    if (kind === "alignments") return new Run(kind, job, job, 0, null);
    const id = job.alignments[part];
    return new Run(kind, job, id ? await call(`alignments/${id}`) : null, part, study);
  }

  /** Called when a decision has been made or undone. */
  onDecision = () => {};

  constructor(kind, job, alignment, part, study) {
    Object.assign(this, { kind, job, alignment, part, study, path: `${kind}/${job.id}` });
    this.isHarmonization = kind === "harmonizations";
    /** Those that have an alignment come first, in the order of `job.alignments`. */
    const aligning = (job.steps ?? []).filter((step) => step.step === "alignment");
    this.polarities = aligning
      .toSorted((one, other) => one.skipped - other.skipped)
      .map((step) => step.polarity);
    this.polarity = this.polarities[part];
    /** Words that go before a figure which is of one polarity alone. */
    this.mode = this.polarities.length > 1 ? `${this.polarity} mode` : "";
  }

  /** The server takes decisions only on a study's latest version. */
  get isReviewable() {
    return !this.study || this.study.latest === this.job.id;
  }

  step(name) {
    return this.job.steps?.find((step) => step.step === name && step.polarity === this.polarity);
  }

  get isCorrected() {
    return this.step("correction")?.skipped === false;
  }

  /** Calls a route of the alignment. */
  ask(route, request) {
    return call(`alignments/${this.alignment.id}/${route}`, request);
  }

  /** Of the link that brought in `dataset`, as computed. That never changes, so views share it. */
  plotData(dataset) {
    return computedPlotData(this.alignment.id, this.alignment.links.length > 1 ? dataset : null);
  }

  /** A harmonization's result is as computed, while an alignment's follows the decisions at once. */
  async shownPlotData(dataset) {
    const isReviewed =
      !this.isHarmonization && (await this.ask("decisions", { query: { limit: 1 } })).items.length;
    return isReviewed ? this.ask("plot-data", { query: { dataset } }) : this.plotData(dataset);
  }

  /** The decisions that have not been undone, oldest first. */
  async decisions(alignmentId = this.alignment.id) {
    return (await allItems(`alignments/${alignmentId}/decisions`)).filter(({ state }) => state !== "undone");
  }

  tableName(dataset) {
    const { inputs } = this.alignment;
    const { name } = inputs[dataset - 1];
    return inputs.filter((input) => input.name === name).length > 1 ? `${name} (${dataset})` : name;
  }

  address(tab, query = {}) {
    return addressOf(tab ? `${this.path}/${tab}` : this.path, { part: this.part || null, ...query });
  }

  featureAddress(dataset, row) {
    return this.address("feature", { dataset, row });
  }

  /** The address of a line of `features`, in its own polarity. */
  lineAddress({ feature_id: id, polarity }) {
    return this.address("feature", { id, part: Math.max(0, this.polarities.indexOf(polarity)) || null });
  }
}
