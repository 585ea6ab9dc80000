// A finished job as its views need it: a harmonization with one polarity's alignment, or an alignment.

import { addressOf } from "../common/address.js";
import { allItems, call, remembered } from "../common/api.js";

const computedPlotData = remembered(
  (id, dataset) => call(`alignments/${id}/plot-data`, { query: { dataset, computed: true } }),
  3,
);

export class Run {
  /** `part` counts a harmonization's polarities from 0. */
  static async open(kind, job, part) {
    if (kind === "alignments") return new Run(kind, job, job, 0);
    const id = job.alignments[part];
    return new Run(kind, job, id ? await call(`alignments/${id}`) : null, part);
  }

  constructor(kind, job, alignment, part) {
    Object.assign(this, { kind, job, alignment, part, path: `${kind}/${job.id}` });
    this.isHarmonization = kind === "harmonizations";
    /** Those that have an alignment come first, in the order of `job.alignments`. */
    const aligning = (job.steps ?? []).filter((step) => step.step === "alignment");
    this.polarities = aligning
      .toSorted((one, other) => one.skipped - other.skipped)
      .map((step) => step.polarity);
    this.polarity = this.polarities[part];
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

  async reviewedPlotData(dataset) {
    const { items } = await this.ask("decisions", { query: { limit: 1 } });
    return items.length ? this.ask("plot-data", { query: { dataset } }) : this.plotData(dataset);
  }

  /** The decisions that have not been undone, oldest first. */
  async decisions() {
    const log = this.alignment ? await allItems(`alignments/${this.alignment.id}/decisions`) : [];
    return log.filter((decision) => decision.state !== "undone");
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

  againAddress(more = {}) {
    return addressOf("new", { like: this.path, ...more });
  }

  /** Where the alignment, with its decisions, is corrected and filtered. */
  get harmonizeAddress() {
    return this.againAddress({ onto: `alignments/${this.alignment.id}` });
  }
}
