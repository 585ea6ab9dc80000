// The tables of the run that is being prepared, and the files that go with them. It outlives the view.

import { call, fetchFile } from "../common/api.js";

/** The files that can go with a table, by their fields in an upload. */
export const PARTS = { sample_sheet: "Sample sheet", companion: "Abundances", spectra: "Spectra" };
export const EVERY_TABLE = "every";

const LARGEST_SHEET_BYTES = 4_000_000;
const SPECTRA_FILE = /\.(mgf|msp)(\.gz)?$/i;
const READ_AT_ONCE = 3;

/** A side file is `{file, part, table}`. `settings` belong to the run's form. */
export const draft = {
  tables: [],
  sideFiles: [],
  sorting: 0,
  origin: "",
  settings: null,
  onChange: () => {},
};

let lastKey = 0;
const stem = (name) => name.replace(/(\.\w+)?(\.gz)?$/, "").toLowerCase();

export function clearDraft(origin = "") {
  Object.assign(draft, { tables: [], sideFiles: [], origin, settings: null });
}

export const isRead = (table) => Boolean(table.dataset) && !table.state && !table.error;

export async function addFiles(given) {
  const files = given.toSorted((one, other) => one.name.localeCompare(other.name, "en", { numeric: true }));
  draft.sorting += files.length;
  draft.onChange();
  const parts = await Promise.all(files.map(partOf));
  draft.sorting -= files.length;
  draft.tables.push(
    ...files.filter((_, at) => !parts[at]).map((file) => newTable({ file, name: file.name })),
  );
  const sheets = parts.filter((part) => part === "sample_sheet").length;
  files.forEach((file, at) => {
    if (!parts[at]) return;
    const isOnlySheet =
      parts[at] === "sample_sheet" && sheets === 1 && !draft.sideFiles.some((one) => one.part === parts[at]);
    draft.sideFiles.push({ file, part: parts[at], table: isOnlySheet ? EVERY_TABLE : namesake(file) });
  });
  readChanged();
}

/** What a file is, if it is no feature table. One that cannot be told counts as a table, whose reading says why. */
async function partOf(file) {
  if (SPECTRA_FILE.test(file.name)) return "spectra";
  if (file.size > LARGEST_SHEET_BYTES) return null;
  const preview = await call("datasets/preview", { form: { file } }).catch(() => null);
  return preview?.kind === "sample_sheet" ? "sample_sheet" : null;
}

function namesake(file) {
  const startsLike = (table) =>
    stem(file.name).startsWith(stem(table.name)) &&
    !/^[a-z\d]/.test(stem(file.name).slice(stem(table.name).length));
  const found = draft.tables.filter(startsLike);
  return found.length === 1 ? found[0] : null;
}

/** `parts` are the side files that are assigned to it, and `sent` those that its `dataset` has. */
const newTable = (known) => ({
  key: ++lastKey,
  options: {},
  parts: {},
  sent: {},
  state: "waiting",
  ...known,
});

export function storedTables(ids) {
  const stored = async (id) => {
    const [dataset, { items }] = await Promise.all([call(`datasets/${id}`), call(`datasets/${id}/samples`)]);
    return newTable({
      name: dataset.name,
      dataset,
      samples: items,
      options: dataset.options,
      stored: dataset,
      state: null,
    });
  };
  return Promise.all(ids.map(stored));
}

export function removeTable(table) {
  draft.tables = draft.tables.filter((other) => other !== table);
  for (const side of draft.sideFiles) if (side.table === table) side.table = null;
  discard(table);
  draft.onChange();
}

export function removeAll() {
  draft.sideFiles = [];
  draft.tables.forEach(removeTable);
}

/** For a file that was taken for a table. */
export function useAsSideFile(table, part) {
  removeTable(table);
  draft.sideFiles.push({ file: table.file, part, table: part === "sample_sheet" ? EVERY_TABLE : null });
  readChanged();
}

export function removeSideFile(side, { asTable = false } = {}) {
  draft.sideFiles = draft.sideFiles.filter((other) => other !== side);
  if (asTable) draft.tables.push(newTable({ file: side.file, name: side.file.name }));
  readChanged();
}

function partsOf(table) {
  const sides = [EVERY_TABLE, table].flatMap((owner) =>
    draft.sideFiles.filter((side) => side.table === owner),
  );
  return Object.fromEntries(sides.map((side) => [side.part, side.file]));
}

const isSame = (parts, others) => Object.keys(PARTS).every((part) => parts[part] === others[part]);

/** Reads the tables that are new, or whose side files have changed. */
export function readChanged() {
  for (const table of draft.tables) {
    const parts = partsOf(table);
    if (parts.sample_sheet !== table.parts.sample_sheet) table.editedSheet = null;
    if (!isSame(parts, table.parts)) table.state = "waiting";
    table.parts = parts;
  }
  readWaiting();
}

export function readAgain(table, changes) {
  Object.assign(table, changes, { state: "waiting" });
  readWaiting();
}

export function retryUnread() {
  draft.tables.filter((table) => table.error).forEach((table) => readAgain(table));
}

const inFlight = new Set();

function readWaiting() {
  for (const table of draft.tables) {
    if (table.state === "waiting" && !inFlight.has(table) && inFlight.size < READ_AT_ONCE) read(table);
  }
  draft.onChange();
}

async function read(table) {
  inFlight.add(table);
  Object.assign(table, { state: "reading", error: null });
  try {
    const sides = { ...table.parts, ...(table.editedSheet && { sample_sheet: table.editedSheet }) };
    const dataset = await store(table, sides);
    discard(table);
    Object.assign(table, { dataset, sent: sides });
    table.samples = (await call(`datasets/${dataset.id}/samples`)).items;
    if (!draft.tables.includes(table)) discard(table);
  } catch (error) {
    table.error = error;
  }
  inFlight.delete(table);
  if (table.state === "reading") table.state = null; // Otherwise it has changed meanwhile.
  readWaiting();
}

const storedFile = (table, part) => fetchFile(`datasets/${table.stored.id}/file`, { part });

export async function fileOf(table) {
  return (table.file ??= await storedFile(table, "file"));
}

/** Files that the server already has are not sent again. */
async function store(table, sides) {
  const { options, dataset, stored, sent } = table;
  if (dataset && isSame(sides, sent)) return call(`datasets/${dataset.id}/reread`, { json: { options } });
  const files = { file: await fileOf(table), ...sides };
  for (const part of Object.keys(PARTS)) {
    if (stored?.[`${part}_sha256`]) files[part] ??= await storedFile(table, part);
  }
  return call("datasets", { form: { ...files, options: JSON.stringify(options), name: stored?.name } });
}

/** Deletes a reading that this tab made and no longer wants. The server refuses if a job uses it. */
function discard({ dataset, stored }) {
  if (dataset && dataset !== stored) call(`datasets/${dataset.id}`, { method: "DELETE" }).catch(() => {});
}
