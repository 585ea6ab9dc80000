// A table's samples, to be mended by choosing. The result goes to the server as a sample sheet.

import {
  button,
  choice,
  element,
  fill,
  labelled,
  openDialog,
  quiet,
  table as tableOf,
} from "../common/dom.js";
import { ROLES, counted } from "../common/formatting.js";
import { readAgain } from "./draft.js";

/** Each role as a sheet's `type`. */
const TYPES = {
  study: "sample",
  qc: "qc",
  blank: "blank",
  held_out: "long-term reference",
  dilution: "dilution",
  ignore: "conditioning",
};
const ROWS_SHOWN = 300;

export function openSamplesDialog(table) {
  const samples = table.samples.map((sample) => ({ ...sample }));
  const list = element("div.samples");
  const filter = element("input", {
    type: "search",
    oninput: () => show(),
    onkeydown: (event) => event.key === "Enter" && event.preventDefault(),
  });
  const matching = () =>
    samples.filter(({ name }) => name.toLowerCase().includes(filter.value.toLowerCase()));
  function show() {
    const found = matching();
    const rest =
      found.length > ROWS_SHOWN &&
      quiet(`The first ${ROWS_SHOWN} of ${counted(found.length, "sample")}; filter to reach the others.`);
    fill(
      list,
      tableOf(["Sample", "Role", "Injection order", "Batch", "Class"], found.slice(0, ROWS_SHOWN).map(row)),
      rest,
    );
  }
  const forAll = choice([[null, "choose…"], ...Object.entries(ROLES)], null, (role) => {
    if (role) matching().forEach((sample) => setRole(sample, role));
    show();
  });
  filter.addEventListener("input", () => (forAll.selectedIndex = 0));
  const number = () => {
    samples.forEach((sample, at) => (sample.injection_order = at + 1));
    show();
  };
  const tools = element(
    "div.row",
    labelled("Names that contain", filter),
    labelled("Give them all the role", forAll),
    element("span.grow"),
    button("They were injected in this order", number),
  );
  const help = element(
    "p.help",
    "Drift is fitted to the pooled QCs along the injection order; reference QCs only test the result. Without a batch, the table is one batch.",
  );
  show();
  openDialog(`Samples of ${table.name}`, [help, tools, list], () =>
    readAgain(table, { editedSheet: sheetOf(samples) }),
  );
}

function setRole(sample, role) {
  Object.assign(sample, { role, sample_type: TYPES[role] });
}

function row(sample) {
  const input = (field, title, more) =>
    element("input", {
      value: sample[field] ?? "",
      ariaLabel: `${title} of ${sample.name}`,
      oninput: ({ target }) => (sample[field] = target.value),
      ...more,
    });
  return [
    sample.name,
    choice(Object.entries(ROLES), sample.role, (role) => setRole(sample, role), {
      ariaLabel: `Role of ${sample.name}`,
    }),
    input("injection_order", "Injection order", { type: "number", min: 0 }),
    input("batch", "Batch"),
    input("sample_class", "Class"),
  ];
}

function sheetOf(samples) {
  const others = [...new Set(samples.flatMap((sample) => Object.keys(sample.attributes ?? {})))];
  const header = ["sample", "sample_type", "injection_order", "batch", "class", ...others];
  const line = (one) => [
    ...[one.name, one.sample_type ?? TYPES[one.role], one.injection_order, one.batch, one.sample_class],
    ...others.map((name) => one.attributes[name]),
  ];
  const quoted = (cell) => `"${String(cell ?? "").replaceAll('"', '""')}"`;
  return new File(
    [header, ...samples.map(line)].map((cells) => `${cells.map(quoted).join(",")}\n`),
    "samples.csv",
  );
}
