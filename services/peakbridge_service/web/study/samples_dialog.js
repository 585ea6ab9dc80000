// A table's samples as the next version would have them. What is changed here is laid over every sheet.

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
import { TERMS, counted } from "../common/formatting.js";
import { include } from "./change.js";

const FACTS = ["role", "injection_order", "batch", "sample_class"];
const ROWS_SHOWN = 300;

export function openSamplesDialog(study, { name, planned }) {
  const samples = planned.samples.map((sample) => ({ ...sample, was: sample }));
  const list = element("div.samples");
  const filter = element("input", {
    type: "search",
    oninput: () => show(),
    onkeydown: (event) => event.key === "Enter" && event.preventDefault(),
  });
  const matching = () => samples.filter((one) => one.name.toLowerCase().includes(filter.value.toLowerCase()));
  function show() {
    const found = matching();
    const rest =
      found.length > ROWS_SHOWN &&
      quiet(`The first ${ROWS_SHOWN} of ${counted(found.length, "sample")}; filter to reach the others.`);
    const titles = ["Sample", "Role", "Injection order", "Batch", "Class", "Withdraw"];
    fill(list, tableOf(titles, found.slice(0, ROWS_SHOWN).map(row)), rest);
  }
  const forAll = choice([[null, "choose…"], ...Object.entries(TERMS.roles)], null, (role) => {
    if (role) matching().forEach((sample) => (sample.role = role));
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
    "Drift is fitted to the pooled QCs along the injection order; reference QCs only test the result. Without a batch, the table is one batch. No later version holds a withdrawn sample.",
  );
  show();
  openDialog(`Samples of ${name}`, [help, tools, list], () =>
    study.edit((change) => applyEdits(change, planned.id, samples)),
  );
}

/** Only the cells that were changed are sent, so the others go on following the sheets. */
function applyEdits(change, dataset, samples) {
  const edits = samples.flatMap((one) =>
    FACTS.filter((fact) => one[fact] !== one.was[fact]).map((fact) => ({
      dataset,
      sample: one.name_in_dataset,
      fact,
      value: one[fact],
    })),
  );
  const cell = (edit) => JSON.stringify([edit.dataset, edit.sample, edit.fact]);
  const edited = new Set(edits.map(cell));
  change.sample_edits = [...change.sample_edits.filter((edit) => !edited.has(cell(edit))), ...edits];
  for (const { name, isLeaving } of samples) if (isLeaving) include(change.withdraw, name);
}

function row(sample) {
  const input = (fact, title, more, typed = String) =>
    element("input", {
      value: sample[fact] ?? "",
      ariaLabel: `${title} of ${sample.name}`,
      oninput: ({ target }) => (sample[fact] = target.value.trim() ? typed(target.value.trim()) : null),
      ...more,
    });
  return [
    element("span.unbroken", sample.name),
    choice(Object.entries(TERMS.roles), sample.role, (role) => (sample.role = role), {
      ariaLabel: `Role of ${sample.name}`,
    }),
    input("injection_order", "Injection order", { type: "number", min: 0, max: 1e9 }, Number),
    input("batch", "Batch"),
    input("sample_class", "Class"),
    element("input", {
      type: "checkbox",
      checked: Boolean(sample.isLeaving),
      ariaLabel: `Withdraw ${sample.name}`,
      onchange: ({ target }) => (sample.isLeaving = target.checked),
    }),
  ];
}
