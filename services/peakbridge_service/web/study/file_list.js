// A study's tables, sample sheets and libraries, with those that are pending or on their way.

import { button, choice, element, errorNote, prose, quiet, tiles } from "../common/dom.js";
import { TERMS, count, counted, fixed, inWords, someNames } from "../common/formatting.js";
import { storedFile } from "./arrivals.js";
import { dropTable, exclude, include } from "./change.js";
import { openReadingDialog } from "./reading_dialog.js";
import { openSamplesDialog } from "./samples_dialog.js";

/** Each table with its `dataset`, and with what the next version would make of it as `planned`. */
export function tablesOf({ definition, change, pending, datasets }) {
  const described = (id, more) => ({
    id,
    dataset: datasets.get(id),
    planned: pending.preview?.datasets.find((one) => one.id === id),
    ...more,
  });
  const delivered = (definition?.datasets ?? []).map(({ id, name, upload }) =>
    described(id, { name, upload, removal: change.remove.find((one) => [id, upload, name].includes(one)) }),
  );
  const added = change.datasets.map((id) => described(id, { isPending: true }));
  return [...delivered, ...added.map((one) => ({ ...one, name: one.planned?.name ?? one.dataset.name }))];
}

const mark = (text) => text && element("span.badge.pending", text);

/** `actions` are pairs of a text and its work. A failure shows in the row. */
function item(name, marks, actions, ...details) {
  const failure = element("div");
  const control = ([text, work], at) =>
    button(
      text,
      () =>
        Promise.resolve()
          .then(work)
          .catch((error) => failure.replaceChildren(errorNote(error.message))),
      {
        name: `${text} ${name}`,
        ariaLabel: `${text}: ${name}`,
        className: at === actions.length - 1 ? "link" : "small",
      },
    );
  const controls = element(
    "div.actions",
    actions.map((action, at) => action && control(action, at)),
  );
  return element("li.file", element("div.head", element("h3", name), marks, controls), details, failure);
}

const refusalsAt = (study, ...place) => study.refusals(...place).map(({ detail }) => errorNote(detail));

export function fileList(study) {
  const tables = tablesOf(study);
  return [
    study.arrivals.notes.map((text) => element("p.warning", { role: "status" }, text)),
    unitQuestion(study, tables),
    element(
      "ul.files",
      study.arrivals.files.map((arrival) => arrivalItem(study, arrival, tables)),
      sheetItems(study, tables),
      libraryItems(study),
      tables.map((table) => tableItem(study, table, tables)),
    ),
  ];
}

const isAboutUnit = (warning) => warning.includes("`rt_unit`") && warning.includes("guess");
const isUnitGuessed = (table) => table.isPending && table.dataset.warnings.some(isAboutUnit);

/** One question in place of a warning under each table. */
function unitQuestion(study, tables) {
  const guessed = tables.filter(isUnitGuessed);
  if (!guessed.length) return null;
  const units = [...new Set(guessed.map((table) => table.dataset.rt_unit))];
  const settle = (unit) => () =>
    study.arrivals.rereadAll(guessed, ({ options, rt_unit }) => ({ ...options, rt_unit: unit ?? rt_unit }));
  const other = units.length === 1 && (units[0] === "minutes" ? "seconds" : "minutes");
  const names = someNames(guessed.map((table) => table.name));
  const more = { className: "small", disabled: study.arrivals.rereading > 0 };
  return element(
    "div.warning",
    element("span.grow", `The RT unit of ${names} is a guess: ${units.join(" or ")}. Is that right?`),
    button("Yes", settle(null), more),
    other && button(`No, ${other}`, settle(other), more),
  );
}

function tableItem(study, table, tables) {
  const { id, dataset, planned, isPending, removal } = table;
  if (removal) {
    const keep = ["Keep", () => study.edit((change) => exclude(change.remove, removal))];
    return item(table.name, mark("to be removed"), [keep]);
  }
  const remove = (change) => {
    dropTable(change, id);
    if (!isPending) include(change.remove, table.upload);
  };
  const others = tables.filter((one) => one.isPending && one !== table);
  const reading = { ...table, options: dataset.options, file: () => storedFile(id) };
  const reread = async (options, shared) => {
    await study.arrivals.reread(id, options);
    if (shared) study.arrivals.rereadAll(others, (own) => ({ ...own.options, ...shared }));
  };
  const actions = [
    // Once samples are withdrawn from a table, its file is no longer what the study holds.
    (isPending || table.upload === id) && [
      "Preview and columns",
      () => openReadingDialog(reading, reread, isPending && others.length > 0),
    ],
    planned?.samples.length > 0 && ["Samples", () => openSamplesDialog(study, table)],
    isPending && !dataset.samples.length && ["Use as a library", () => study.arrivals.retake(id, "library")],
    ["Remove", () => study.edit(remove)],
  ];
  const isPassedOver = isPending && !planned && study.pending.plan;
  const state = isPassedOver ? "in the study already" : planned?.is_new === false ? "read anew" : "new";
  const warnings = (planned ?? dataset).warnings.filter((text) => !isAboutUnit(text));
  return item(
    table.name,
    [
      dataset.format !== "plain" && quiet(inWords(dataset.format)),
      mark(isPending && study.definition && state),
    ],
    actions,
    facts(dataset, planned?.samples),
    isPending && warnings.map((text) => element("p.warning", prose(text))),
  );
}

function facts(dataset, samples) {
  const { columns, stats, preview, rt_unit, polarity, spectrum_count } = dataset;
  const setAside = stats.input_size - stats.final_count;
  const aboutFeatures = [
    polarity,
    spectrum_count && `${count(spectrum_count)} with spectra`,
    setAside && `${count(setAside)} more set aside`,
  ];
  const roles = Object.entries(TERMS.roles).flatMap(([role, title]) => {
    const number = samples?.filter((sample) => sample.role === role).length;
    return number ? element("div", `${title}: ${number}`) : [];
  });
  const ordered = samples?.filter((sample) => sample.injection_order != null).length;
  const firsts = (name, decimals) => `${fixed(preview[0]?.[name], decimals)}, …`;
  const figures = tiles([
    ["Features", count(stats.final_count), aboutFeatures.filter(Boolean).join(" · ")],
    ["m/z column", columns.mz, firsts("mz", 4)],
    ["RT column", `${columns.rt}, in ${rt_unit}`, `${firsts("rt", 2)} min`],
    ["Name column", columns.id ?? "none"],
    ["Samples", count((samples ?? dataset.samples).length), roles],
    [
      "Injection order",
      samples && (ordered ? (ordered < samples.length ? `for ${ordered}` : "known") : "not known"),
    ],
  ]);
  return Object.assign(figures, { className: "facts" });
}

function sheetItems(study, tables) {
  const { change, pending } = study;
  const known = pending.preview?.sheets ?? [];
  const reach = (sheet) =>
    sheet &&
    `${counted(sheet.lines, "line")}; it describes ${someNames(sheet.datasets, 4) || "no table yet"}.`;
  const pendingItem = (sheet, at) => {
    const own = (edited) => edited.sample_sheets.find(({ name }) => name === sheet.name) ?? {};
    const remove = () => study.edit((edited) => exclude(edited.sample_sheets, own(edited)));
    const owners = [
      [null, "the table it is named after, or else all"],
      ["all", "all tables"],
      ...tables.flatMap(({ planned, name }) => (planned ? [[planned.id, name]] : [])),
    ];
    const chosen = sheet.dataset ?? null;
    if (!owners.some(([id]) => id === chosen))
      owners.push([chosen, study.datasets.get(chosen)?.name ?? chosen]);
    const assign = (dataset) => study.attempt((edited) => (own(edited).dataset = dataset));
    const menu = choice(owners, chosen, assign, {
      name: `owner ${sheet.name}`,
      ariaLabel: `Table of ${sheet.name}`,
    });
    const asTable = () =>
      remove().then(() =>
        study.arrivals.add([new File([sheet.text], sheet.name.replace(/\.\w+$/, ".csv"))], "table"),
      );
    const refusals = refusalsAt(study, "sample_sheets", at);
    return item(
      sheet.name,
      [quiet("Sample sheet for"), menu, mark(study.definition && "new")],
      [refusals.length > 0 && ["It is a feature table", asTable], ["Remove", remove]],
      refusals.length
        ? refusals
        : element("p.help", reach(known.findLast(({ name }) => name === sheet.name))),
    );
  };
  const unnamed = ["Remove", () => study.edit((edited) => (edited.sample_sheet = null))];
  return [
    known
      .filter(({ is_new }) => !is_new)
      .map((sheet) =>
        item(sheet.name ?? "Sample sheet", quiet(sheet.name && "Sample sheet of ", reach(sheet)), []),
      ),
    change.sample_sheet != null &&
      item("A program's sample sheet", mark("new"), [unnamed], refusalsAt(study, "sample_sheet")),
    change.sample_sheets.map(pendingItem),
  ];
}

function libraryItems(study) {
  const { change, definition, datasets } = study;
  const about = (entries) => quiet(`Library of ${count(entries)} entries`);
  const delivered = ({ name, entries }) => {
    const entry = change.remove.includes(name) ? name : `library:${name}`;
    const isLeaving = change.remove.includes(entry);
    const toggle = () => study.edit((edited) => (isLeaving ? exclude : include)(edited.remove, entry));
    return item(
      name,
      [about(entries), mark(isLeaving && "to be removed")],
      [[isLeaving ? "Keep" : "Remove", toggle]],
    );
  };
  const added = (id, at) =>
    item(
      datasets.get(id).name,
      [about(datasets.get(id).stats.input_size), mark(definition && "new")],
      [["Remove", () => study.edit((edited) => exclude(edited.libraries, id))]],
      refusalsAt(study, "libraries", at),
      datasets.get(id).warnings.map((text) => element("p.warning", prose(text))),
    );
  return [definition?.libraries.map(delivered), change.libraries.map(added)];
}

function arrivalItem(study, arrival, tables) {
  const { arrivals } = study;
  const { file, kind, error } = arrival;
  if (arrival.isBusy) return item(file.name, element("span.working", "Reading…"), []);
  const take = (text, other) => kind !== other && [text, () => arrivals.place(arrival, { kind: other })];
  const remove = ["Remove", () => arrivals.remove(arrival)];
  const failure = error && errorNote(error.message);
  if (["spectra", "companion"].includes(kind)) {
    const unread = arrivals.files.filter((one) => kind === "companion" && one.kind === "table" && one.error);
    const owners = [
      [null, "choose a new table…"],
      ...tables.filter((one) => one.isPending).map(({ id, name }) => [id, name]),
      ...unread.map((one) => [one, one.file.name]),
    ];
    const assign = (table) =>
      table?.file ? arrivals.join(arrival, table) : arrivals.place(arrival, { table });
    const menu = choice(owners, null, assign, { ariaLabel: `Table of ${file.name}` });
    const what = quiet(kind === "spectra" ? "Spectra of" : "Abundances of");
    return item(
      file.name,
      [what, menu],
      [kind === "spectra" && take("It is a library", "library"), remove],
      failure,
    );
  }
  const reading = { name: file.name, options: arrival.options, file: () => file };
  const reread = async (options) => {
    await arrivals.place(arrival, { options });
    if (arrival.error) throw arrival.error;
  };
  const cures = error.passing
    ? [["Try again", () => arrivals.place(arrival)]]
    : [
        kind !== "sheet" && ["Preview and columns", () => openReadingDialog(reading, reread, false)],
        take("It is a feature table", "table"),
        take("It is a sample sheet", "sheet"),
        kind === "table" && take("It holds another file's abundances", "companion"),
      ];
  return item(file.name, null, [...cures, remove], failure);
}
