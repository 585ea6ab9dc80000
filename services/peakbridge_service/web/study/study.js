// A study as the server has it. Every edit goes to its pending change there, and the views draw the answer.

import { call, datasetOf, pause } from "../common/api.js";
import { Arrivals } from "./arrivals.js";

const PREVIEW = { preview: true };
const opened = new Map();

addEventListener("beforeunload", (event) => {
  if ([...opened.values()].some((study) => study.unsaved || study.arrivals.files.length))
    event.preventDefault();
});

export class Study {
  /** The tab has one object for each study, so that its uploads and edits go on when the view is left. */
  static async open(id) {
    const study = opened.get(id) ?? new Study(id);
    await study.refresh();
    opened.set(id, study);
    return study;
  }

  /** How many edits the server has yet to confirm, and why the last one failed. */
  unsaved = 0;
  fault = null;
  /** The documents of the datasets that the study or its pending change names, by id. */
  datasets = new Map();
  arrivals = new Arrivals(this);
  onChange = () => {};
  #last = Promise.resolve();

  constructor(id) {
    Object.assign(this, { id, path: `studies/${encodeURIComponent(id)}` });
  }

  get change() {
    return this.pending.change;
  }

  /** The version that is being made of the pending change, which cannot be edited meanwhile. */
  get running() {
    const job = this.versions.find(({ id }) => id === this.pending.job);
    return ["queued", "running"].includes(job?.status) ? job : null;
  }

  /** The refusals that a field of the change causes, or one entry of that field. */
  refusals(field, entry) {
    return this.pending.refusals.filter(
      (one) =>
        one.field === field && one.code !== "cannot_extend" && (entry === undefined || one.path[0] === entry),
    );
  }

  /** Requests go one at a time, so that a late answer never replaces a newer one. */
  #inTurn(work) {
    const done = this.#last.then(work);
    this.#last = done.catch(() => {});
    return done;
  }

  async #take(pending, rest = {}) {
    const { definition } = { ...this, ...rest };
    const ids = [...(definition?.datasets ?? []).map(({ id }) => id), ...pending.change.datasets];
    for (const dataset of await Promise.all(
      [...ids, ...pending.change.libraries].map((id) => datasetOf(id)),
    )) {
      this.datasets.set(dataset.id, dataset);
    }
    Object.assign(this, { pending }, rest);
  }

  async #read() {
    const about = await call(this.path);
    const isKnown = about.latest === (this.definition?.harmonization ?? null);
    const [pending, { items: versions }, definition, latest] = await Promise.all([
      call(`${this.path}/pending`, { query: PREVIEW }),
      call(`${this.path}/versions`, { query: { limit: 1000 } }),
      isKnown ? this.definition : about.latest && call(`harmonizations/${about.latest}/definition`),
      isKnown ? this.latest : about.latest && call(`harmonizations/${about.latest}`),
    ]);
    await this.#take(pending, { about, versions, definition, latest });
  }

  async refresh() {
    await this.#inTurn(() => this.#read());
    this.onChange();
  }

  /**
   * `work` alters a copy of the pending change. If another tab was quicker, or an answer was lost, it is
   * done again on what the server then has. So doing it twice must be the same as doing it once.
   */
  async edit(work) {
    this.unsaved++;
    this.onChange();
    try {
      await this.#inTurn(() => this.#save(work));
      this.fault = null;
    } catch (error) {
      this.fault = `Your last edit was not saved. ${error.message}`;
      await this.#inTurn(() => this.#read()).catch(() => {});
      throw error;
    } finally {
      this.unsaved--;
      this.onChange();
    }
  }

  /** For a control that has no place of its own for a failure. The view shows `fault`. */
  attempt(work) {
    this.edit(work).catch(() => {});
  }

  async #save(work) {
    for (let isStale = false; ; isStale = true) {
      try {
        if (isStale) await this.#read();
        const change = structuredClone(this.change);
        work(change);
        if (JSON.stringify(change) === JSON.stringify(this.change)) return;
        const json = { revision: this.pending.revision, change };
        return await this.#take(await call(`${this.path}/pending`, { method: "PUT", json, query: PREVIEW }));
      } catch (error) {
        if (error.code === "revision_mismatch") continue;
        if (!error.passing) throw error;
        this.fault = "Your last edit is not saved yet, as the server cannot be reached. Trying again…";
        this.onChange();
        await pause();
      }
    }
  }

  /** It is refused if the change is no longer the one that this tab shows. */
  async run() {
    try {
      return await this.#inTurn(() =>
        call(`${this.path}/pending/run`, { json: { revision: this.pending.revision } }),
      );
    } catch (error) {
      await this.refresh();
      throw error;
    }
  }

  saved() {
    return this.#inTurn(() => {});
  }
}
