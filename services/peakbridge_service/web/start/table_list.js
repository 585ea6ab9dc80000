// How each file of the draft was read.

import { button, choice, element, prose, quiet, table as tableOf } from "../common/dom.js";
import { ROLES, count, counted, fixed, inWords } from "../common/formatting.js";
import {
  EVERY_TABLE,
  PARTS,
  draft,
  isRead,
  readAgain,
  readChanged,
  removeSideFile,
  removeTable,
  useAsSideFile,
} from "./draft.js";
import { openReadingDialog } from "./reading_dialog.js";
import { openSamplesDialog } from "./samples_dialog.js";

const SET_ASIDE = {
  filtered_by_rt: "outside the RT range",
  filtered_as_duplicates: "duplicates",
  filtered_by_missingness: "too often missing",
  filtered_by_polarity: "of the other polarity",
  skipped_as_invalid: "without m/z or RT",
};

export function tableList() {
  const sorting =
    draft.sorting > 0 &&
    element("li.file", element("span.working", `Looking at ${counted(draft.sorting, "file")}…`));
  return [
    unitQuestion(),
    element("ul.files", draft.sideFiles.map(sideFileItem), draft.tables.map(tableItem), sorting),
  ];
}

const isAboutUnit = (warning) => warning.includes("`rt_unit`") && warning.includes("guess");
const isUnitGuessed = (table) =>
  isRead(table) && !table.options.rt_unit && table.dataset.warnings.some(isAboutUnit);

/** One question in place of a warning under each table. */
function unitQuestion() {
  const guessed = draft.tables.filter(isUnitGuessed);
  if (!guessed.length) return null;
  const units = [...new Set(guessed.map((table) => table.dataset.rt_unit))];
  const settle = (unit) => () =>
    guessed.forEach((table) =>
      readAgain(table, { options: { ...table.options, rt_unit: unit ?? table.dataset.rt_unit } }),
    );
  const other = units.length === 1 && (units[0] === "minutes" ? "seconds" : "minutes");
  const names =
    guessed.length > 3 ? counted(guessed.length, "table") : guessed.map((table) => table.name).join(", ");
  return element(
    "div.warning",
    element("span.grow", `The RT unit of ${names} is a guess: ${units.join(" or ")}. Is that right?`),
    button("Yes", settle(null), { className: "small" }),
    other && button(`No, ${other}`, settle(other), { className: "small" }),
  );
}

function tableItem(table) {
  const action = (text, work, more) =>
    button(text, () => work(table), {
      name: `${text} ${table.key}`,
      ariaLabel: `${text}: ${table.name}`,
      className: "small",
      ...more,
    });
  const actions = element(
    "div.actions",
    action("Preview and columns", openReadingDialog),
    table.samples?.length > 0 && action("Samples", openSamplesDialog),
    action("Remove", removeTable, { className: "link" }),
  );
  const format = isRead(table) && table.dataset.format !== "plain" && inWords(table.dataset.format);
  const head = element("div.head", element("h3", table.name), format && quiet(format), actions);
  if (table.state)
    return element(
      "li.file",
      head,
      element("span.working", table.state === "reading" ? "Reading…" : "Waiting…"),
    );
  if (table.error) {
    const instead = table.file &&
      !table.stored && [
        action("It is a sample sheet", () => useAsSideFile(table, "sample_sheet")),
        action("It holds another file's abundances", () => useAsSideFile(table, "companion")),
      ];
    const cures = element(
      "div.row",
      table.error.passing ? action("Try again", () => readAgain(table)) : instead,
    );
    return element("li.file", head, element("p.error", { role: "alert" }, prose(table.error.message)), cures);
  }
  const warnings = table.dataset.warnings.filter((text) => !(isUnitGuessed(table) && isAboutUnit(text)));
  return element(
    "li.file",
    head,
    facts(table),
    warnings.map((text) => element("p.warning", prose(text))),
  );
}

function facts({ dataset, samples }) {
  const { columns, stats, preview, rt_unit, polarity, spectrum_count } = dataset;
  const setAside = Object.entries(SET_ASIDE).flatMap(([name, why]) =>
    stats[name] ? `${count(stats[name])} ${why}` : [],
  );
  const aboutFeatures = [
    polarity,
    spectrum_count && `${count(spectrum_count)} with spectra`,
    setAside.length && `without ${setAside.join(", ")}`,
  ];
  const inRole = (role) => samples.filter((sample) => sample.role === role).length;
  const short = { study: "study", qc: "QC", blank: "blank" };
  const roles = Object.keys(ROLES)
    .filter(inRole)
    .map((role) => `${inRole(role)} ${short[role] ?? ROLES[role].toLowerCase()}`);
  const ordered = samples.filter((sample) => sample.injection_order != null).length;
  const firsts = (name, decimals) =>
    `${preview
      .slice(0, 2)
      .map((feature) => fixed(feature[name], decimals))
      .join(", ")}, …`;
  const cells = [
    [count(stats.final_count), aboutFeatures.filter(Boolean).join(" · ")],
    [columns.mz, firsts("mz", 4)],
    [`${columns.rt}, in ${rt_unit}`, `${firsts("rt", 2)} min`],
    [columns.id ?? "none"],
    [count(samples.length), roles.join(", ")],
    [ordered ? (ordered < samples.length ? `for ${ordered}` : "known") : "not known"],
  ];
  const titles = ["Features", "m/z column", "RT column", "Name column", "Samples", "Injection order"];
  return element(
    "div.facts",
    tableOf(titles, [cells.map(([value, remark]) => [value, remark && quiet(remark)])]),
  );
}

function sideFileItem(side, at) {
  const owners = [
    [null, "choose a table…"],
    ...(side.part === "sample_sheet" ? [[EVERY_TABLE, "every table"]] : []),
    ...draft.tables.map((table) => [table, table.name]),
  ];
  const assign = (table) => {
    side.table = table;
    readChanged();
  };
  const owner = choice(owners, side.table, assign, {
    name: `owner ${at}`,
    ariaLabel: `Table of ${side.file.name}`,
  });
  const actions = element(
    "div.actions",
    side.part !== "spectra" &&
      button("It is a feature table", () => removeSideFile(side, { asTable: true }), { className: "link" }),
    button("Remove", () => removeSideFile(side), {
      className: "link",
      ariaLabel: `Remove: ${side.file.name}`,
    }),
  );
  return element(
    "li.file.side",
    element("div.head", element("h3", side.file.name), quiet(`${PARTS[side.part]} for`), owner, actions),
  );
}
