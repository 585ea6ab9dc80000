// A file's first rows, and menus with which to mend how it is read.

import { call, schemas } from "../common/api.js";
import {
  choice,
  element,
  fill,
  labelled,
  later,
  openDialog,
  quiet,
  table as tableOf,
} from "../common/dom.js";
import { SchemaForm } from "./schema_form.js";

const COLUMNS = { mz: "m/z", rt: "Retention time", id: "Compound name", adduct: "Adduct" };
const RARER_COLUMNS = ["key", "mass", "q"];
const UNITS = ["minutes", "seconds", "hours", "milliseconds"];
const COLUMNS_SHOWN = 60;

/**
 * `table` has its `name`, its `options`, a function for its `file`, and its `dataset` if it could be read.
 * `reread` gets the new options, and those that the other new tables are to share.
 */
export function openReadingDialog(table, reread, hasOthers) {
  const options = structuredClone(table.options);
  const place = element("div");
  const show = () =>
    fill(
      place,
      later(() => content(table, options, show)),
    );
  show();
  const forAll = element("input", { type: "checkbox" });
  const apply = () => {
    const changed = Object.keys({ ...options, ...table.options }).filter(
      (name) => JSON.stringify(options[name]) !== JSON.stringify(table.options[name]),
    );
    // Each table has samples of its own.
    const shared = Object.fromEntries(
      changed.filter((name) => name !== "samples").map((name) => [name, options[name]]),
    );
    return changed.length || !table.dataset ? reread(options, forAll.checked && shared) : null;
  };
  const besideButtons =
    hasOthers &&
    element("label.inline.grow", forAll, "Make these changes to every new table, but for the sample columns");
  openDialog(`How ${table.name} is read`, place, apply, { besideButtons });
}

async function content(table, options, showAgain) {
  const { sheet, encoding } = options;
  const form = { file: await table.file(), options: JSON.stringify({ sheet, encoding }) };
  // The options stay within reach even if the file cannot be opened: its encoding is among them.
  const unopened = { columns: [], rows: [], sheets: [] };
  const [preview, models] = await Promise.all([
    call("datasets/preview", { form }).catch(() => unopened),
    schemas(),
  ]);
  const found = table.dataset?.columns ?? {};

  const menu = (name, title, values, detected, changed = () => {}) => {
    const offered =
      options[name] == null || values.includes(options[name]) ? values : [options[name], ...values];
    const automatic = [null, detected && options[name] == null ? `${detected} (detected)` : "Detect"];
    const onChoice = (value) => {
      options[name] = value;
      changed();
    };
    return labelled(
      title,
      choice([automatic, ...offered.map((one) => [one, String(one)])], options[name] ?? null, onChoice),
    );
  };
  const menus = [
    (preview.sheets.length > 1 || sheet) &&
      menu("sheet", "Sheet", preview.sheets, table.dataset?.sheet, showAgain),
    Object.entries(COLUMNS).map(([name, title]) => menu(name, title, preview.columns, found[name])),
    menu("rt_unit", "RT unit", UNITS, table.dataset?.rt_unit),
    menu("polarity", "Polarity", ["positive", "negative"], table.dataset?.polarity),
  ];
  const except = [...Object.keys(COLUMNS), "rt_unit", "polarity", "samples", "sheet"];
  const control = (_, value, set) =>
    choice([[null, "not set"], ...preview.columns.map((name) => [name, name])], value ?? null, set);
  const wordings = Object.fromEntries(RARER_COLUMNS.map((name) => [name, { control }]));
  const more = new SchemaForm(models).fields(models.TableOptions, options, { except, wordings });
  return [
    firstRows(preview, found),
    element("div.menus", menus),
    sampleColumns(preview.columns, found, options),
    element("details", element("summary", "More reading options"), element("div.fields.wide", more)),
  ];
}

function firstRows({ columns, rows }, found) {
  const samples = new Set(found.samples);
  const partOf = (name) =>
    COLUMNS[Object.keys(COLUMNS).find((part) => found[part] === name)] ??
    (samples.has(name)
      ? "Sample"
      : found.extra?.includes(name)
        ? "Carried along"
        : { [found.key]: "Key", [found.spectrum]: "Spectrum" }[name]);
  const shown = columns.slice(0, COLUMNS_SHOWN);
  const parts = {
    className: "parts",
    cells: shown.map((name) => (partOf(name) ? element("span.badge", partOf(name)) : quiet("not used"))),
  };
  const lines = [...(found.mz ? [parts] : []), ...rows.map((row) => row.slice(0, COLUMNS_SHOWN))];
  const rest = columns.length - shown.length;
  return element(
    "div.preview",
    tableOf(
      shown.map((name) => ` ${name}`),
      lines,
    ),
    rest > 0 && quiet(`and ${rest} more columns`),
  );
}

function sampleColumns(columns, found, options) {
  const chosen = new Set(found.samples);
  // The samples of a format with two files are not among this file's columns.
  const names = [...new Set([...columns, ...chosen])];
  const tick = (name) => {
    const onchange = ({ target }) => {
      chosen[target.checked ? "add" : "delete"](name);
      options.samples = chosen.size ? [...chosen] : null;
    };
    return element(
      "label",
      element("input", { type: "checkbox", checked: chosen.has(name), onchange }),
      name,
    );
  };
  const help = element(
    "p.help",
    "Tick the columns that hold abundances. With none ticked, they are detected.",
  );
  return element(
    "details",
    element("summary", "Sample columns"),
    help,
    element("div.ticks", names.map(tick)),
  );
}
