// Files on their way into a study's pending change. One stays here only until the server has it.

import { call, fetchFile } from "../common/api.js";
import { dropTable, exclude, include, swapTable } from "./change.js";

const LARGEST_SHEET_BYTES = 4_000_000;
const SPECTRA_FILE = /\.(mgf|msp)(\.gz)?$/i;
const READ_AT_ONCE = 3;

const stem = (name) => name.replace(/(\.\w+)?(\.gz)?$/, "").toLowerCase();
export const storedFile = (id, part = "file") => fetchFile(`datasets/${id}/file`, { part });

export class Arrivals {
  /** Each is `{file, kind, options, isBusy, error}`. Its kind is a key of `#ways`, once it is known. */
  files = [];
  /** What became of the files that left no new row. */
  notes = [];
  /** How many stored tables are being read again. */
  rereading = 0;

  constructor(study) {
    this.study = study;
  }

  /** Tables are read side by side, but join the study in the order of their names. */
  async add(given, kind) {
    const files = given.toSorted((one, other) => one.name.localeCompare(other.name, "en", { numeric: true }));
    const arrivals = files.map((file) => ({ file, kind, options: {}, isBusy: true }));
    exclude(this.files, (one) => !one.isBusy && files.some(({ name }) => name === one.file.name));
    this.files.push(...arrivals);
    this.notes = [];
    this.study.onChange();
    const done = [];
    for (const arrival of arrivals) {
      await done.at(-READ_AT_ONCE);
      const before = done.at(-1);
      done.push(Promise.all([before, this.#sort(arrival, before)]));
    }
    await done.at(-1);
    for (const arrival of arrivals.filter((one) => one.kind === "spectra")) {
      await this.place(arrival, { table: this.#namesake(arrival.file) });
    }
  }

  /** A file that cannot be told counts as a table, whose reading says what is wrong with it. */
  async #sort(arrival, turn) {
    const { file } = arrival;
    if (!arrival.kind && SPECTRA_FILE.test(file.name)) return (arrival.kind = "spectra");
    if (!arrival.kind && file.size <= LARGEST_SHEET_BYTES) {
      const preview = await call("datasets/preview", { form: { file } }).catch(() => null);
      if (preview?.kind === "sample_sheet") arrival.kind = "sheet";
    }
    return this.place(arrival, { kind: arrival.kind ?? "table" }, turn);
  }

  #namesake(file) {
    const { change, datasets } = this.study;
    const fits = (name) =>
      stem(file.name).startsWith(name) && !/^[a-z\d]/.test(stem(file.name).slice(name.length));
    const found = change.datasets.filter((id) => fits(datasets.get(id).name.toLowerCase()));
    return found.length === 1 ? found[0] : null;
  }

  /** Sends a file as what it is now said to be. Spectra wait until they have a `table`. */
  async place(arrival, said = {}, turn = null) {
    Object.assign(arrival, said, { isBusy: true, error: null });
    this.study.onChange();
    try {
      const work = await this.#ways[arrival.kind](arrival);
      await turn;
      if (work) await this.study.edit(work);
      if (work) exclude(this.files, arrival);
    } catch (error) {
      arrival.error = error;
    }
    arrival.isBusy = false;
    this.study.onChange();
  }

  remove(arrival) {
    exclude(this.files, arrival);
    this.study.onChange();
  }

  /** Each sends a file, and gives the edit that puts it into the pending change. */
  #ways = {
    table: async ({ file, options, companion }) => {
      const dataset = await call("datasets", { form: { file, companion, options: JSON.stringify(options) } });
      const { datasets } = this.study;
      const isSame = (other) =>
        ["sha256", "companion_sha256", "sheet"].every((part) => other?.[part] === dataset[part]);
      datasets.set(dataset.id, dataset);
      return (edited) => {
        const twin = edited.datasets.find((id) => id !== dataset.id && isSame(datasets.get(id)));
        if (!twin) return include(edited.datasets, dataset.id);
        include(
          this.notes,
          `${file.name} is here already, as ${datasets.get(twin).name}, and is not added twice.`,
        );
        return call(`datasets/${dataset.id}`, { method: "DELETE" }).catch(() => {});
      };
    },
    sheet: async ({ file }) => {
      const { text } = await call("sample-sheets/read", { form: { file } });
      return ({ sample_sheets: sheets }) => {
        const earlier = sheets.find(({ name }) => name === file.name);
        if (earlier) earlier.text = text;
        else sheets.push({ name: file.name, text });
      };
    },
    library: async ({ file, options }) => {
      const form = { file, options: JSON.stringify({ ...options, library: true }) };
      const { id, name } = await call("datasets", { form });
      return ({ libraries }) => {
        exclude(libraries, (other) => this.study.datasets.get(other)?.name === name);
        include(libraries, id);
      };
    },
    spectra: ({ file, table }) => table && this.#withPart(table, "spectra", file),
    companion: ({ file, table }) => table && this.#withPart(table, "companion", file),
  };

  /** A stored table never changes, so it is sent again with all its files. */
  async #withPart(id, part, file) {
    const known = this.study.datasets.get(id);
    const form = { file: await storedFile(id), name: known.name, [part]: file };
    for (const other of ["companion", "sample_sheet", "spectra"]) {
      if (known[`${other}_sha256`]) form[other] ??= await storedFile(id, other);
    }
    const dataset = await call("datasets", { form: { ...form, options: JSON.stringify(known.options) } });
    return (change) => swapTable(change, id, dataset.id);
  }

  /** Gives a file of abundances to a table that could not be read without it. */
  async join(arrival, tableArrival) {
    await this.place(tableArrival, { companion: arrival.file });
    if (!tableArrival.error) this.remove(arrival);
  }

  /** Reads a stored table with other options. */
  async reread(id, options) {
    const dataset = await call(`datasets/${id}/reread`, { json: { options } });
    await this.study.edit((change) => swapTable(change, id, dataset.id));
  }

  /** `optionsOf` gives a dataset's new options. */
  async rereadAll(tables, optionsOf) {
    this.rereading += tables.length;
    this.study.onChange();
    for (const { id, name, dataset } of tables) {
      await this.reread(id, optionsOf(dataset)).catch((error) =>
        this.notes.push(`${name} stays as it was read. ${error.message}`),
      );
      this.rereading--;
      this.study.onChange();
    }
  }

  /** Takes a pending table for something else. */
  async retake(id, kind) {
    const file = await storedFile(id);
    await this.study.edit((change) => dropTable(change, id));
    await this.add([file], kind);
  }
}
