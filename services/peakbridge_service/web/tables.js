// Step 1: uploading tables, and showing how each was read.

import { postFile } from "./api.js";
import { byId, count, element, fixed, guarded, jsonObject, prose, quiet } from "./dom.js";

const entries = [];

export const datasetIds = () => entries.map((entry) => entry.dataset.id);

export function setUpTables() {
  byId("files").addEventListener("change", ({ target }) => {
    [...target.files].forEach(add);
    target.value = "";
  });
  // The whole window takes a drop: a near miss would otherwise replace the page with the file.
  addEventListener("dragover", (event) => {
    event.preventDefault();
    byId("drop").classList.add("over");
  });
  addEventListener("dragleave", () => byId("drop").classList.remove("over"));
  addEventListener("drop", (event) => {
    event.preventDefault();
    byId("drop").classList.remove("over");
    [...event.dataTransfer.files].forEach(add);
  });
}

export function retryUnread() {
  entries.filter((entry) => !entry.dataset).forEach((entry) => entry.read());
}

function add(file) {
  const reading = element("div");
  const options = element("input", {
    className: "code",
    spellcheck: false,
    placeholder: '{"rt_unit": "minutes"}',
  });
  const form = element(
    "form",
    { className: "row" },
    element("label", { className: "grow" }, "Options, as JSON", options),
    element("button", {}, "Read again"),
  );
  const remove = element("button", { className: "link", ariaLabel: `Remove ${file.name}` }, "Remove");
  const item = element(
    "li",
    {},
    element("h3", {}, element("span", {}, file.name), remove),
    reading,
    element("p", { className: "error", role: "alert" }),
    element("details", {}, element("summary", {}, "Read it differently"), form),
  );
  const entry = { dataset: null, read: guarded(item, () => read(entry, file, options, reading)) };
  form.addEventListener("submit", entry.read);
  remove.addEventListener("click", () => {
    entries.splice(entries.indexOf(entry), 1);
    item.remove();
    byId("files").focus();
    allowStart();
  });
  entries.push(entry);
  byId("readings").append(item);
  entry.read();
}

async function read(entry, file, options, reading) {
  const given = JSON.stringify(jsonObject(options.value, "options"));
  entry.dataset = null;
  allowStart();
  reading.replaceChildren(quiet("Reading…"));
  try {
    entry.dataset = await postFile("datasets", file, { options: given });
  } finally {
    reading.replaceChildren(...(entry.dataset ? describe(entry.dataset) : []));
    allowStart();
  }
}

function allowStart() {
  byId("start").disabled = entries.length < 2 || entries.some((entry) => !entry.dataset);
}

function describe({ format, rt_unit, columns, stats, preview, warnings }) {
  const removed = [
    [stats.skipped_as_invalid, "lacking an m/z or RT"],
    [stats.filtered_by_polarity, "of the other polarity"],
    [stats.filtered_by_rt, "outside the RT range"],
    [stats.filtered_as_duplicates, "duplicates"],
    [stats.filtered_by_missingness, "too often missing"],
  ].flatMap(([number, why]) => (number ? [`${count(number)} ${why}`] : []));
  const samples = columns.samples.slice(0, 2).join(", ") + (columns.samples[2] ? ", …" : "");
  const facts = {
    Format: [format.replaceAll("_", " ")],
    Features: [count(stats.final_count), removed.length ? `without ${removed.join(", ")}` : ""],
    Samples: [count(columns.samples.length), samples],
    "m/z column": [columns.mz, `first: ${fixed(preview[0]?.mz, 4)}`],
    "RT column": [columns.rt, `in ${rt_unit}; first: ${fixed(preview[0]?.rt, 2)} min`],
    "Name column": [columns.id ?? "none"],
  };
  const rows = Object.entries(facts).flatMap(([label, [value, detail]]) => [
    element("dt", {}, label),
    element("dd", {}, value, detail && quiet(` (${detail})`)),
  ]);
  const notes = warnings.map((text) => element("p", { className: "warning" }, prose(text)));
  return [element("dl", {}, rows), ...notes];
}
