// A study's own page, and the page that starts one.

import { addressOf, go } from "../common/address.js";
import { call, onOutsideChange, pause, schemas } from "../common/api.js";
import {
  alertBox,
  button,
  card,
  element,
  filePicker,
  fill,
  guarded,
  labelled,
  quiet,
  refill,
} from "../common/dom.js";
import { counted, someNames } from "../common/formatting.js";
import { studyHeading, tabs } from "../common/heading.js";
import { fileList, tablesOf } from "./file_list.js";
import { NextVersion } from "./next_version.js";
import { SettingsForm } from "./settings.js";
import { Study } from "./study.js";
import { versionsCard } from "./versions.js";

export async function studyView({ path: [, id] }, signal) {
  const [study, models] = await Promise.all([Study.open(id), schemas()]);
  signal.throwIfAborted();
  const [settings, next] = [new SettingsForm(study, models), new NextVersion(study)];
  const [files, versions, nav] = [element("div"), element("div"), element("div")];
  const add = (kind) => (given) => study.running || study.arrivals.add(given, kind);
  const drop = dropZone(add(), signal, filePicker("Add a library", add("library"), { multiple: true }));
  const editable = element(
    "fieldset.study",
    element("div", card("Tables, sample sheets and libraries", drop, files), card("Settings", settings.node)),
    element("aside", next.node, versions),
  );

  // A control that is replaced between press and release loses its click, so only what differs is drawn.
  const drawn = new Map();
  const redraw = (place, state, content) => {
    const text = JSON.stringify(state, (name, value) => (name === "file" ? value?.name : value));
    if (drawn.get(place) !== text) refill(place, content());
    drawn.set(place, text);
  };
  study.onChange = () => {
    if (signal.aborted) return;
    const { about, latest, pending, change, arrivals } = study;
    const tables = tablesOf(study);
    const refusals = pending.refusals.filter(({ field }) => field !== "params");
    const ofFiles = [{ ...change, params: null }, pending.preview, refusals, arrivals.files, arrivals.notes];
    redraw(files, [ofFiles, arrivals.rereading, about.latest], () => fileList(study));
    redraw(versions, [study.versions, pending.plan?.is_unchanged], () => versionsCard(study));
    redraw(nav, [about.latest], () =>
      tabs(id, latest, (tab) => addressOf(`harmonizations/${latest.id}/${tab}`), "study"),
    );
    drop.classList.toggle("compact", tables.length > 0);
    editable.disabled = Boolean(study.running);
    settings.update(tables.filter((one) => !one.removal).map((one) => one.dataset.name));
    next.update();
  };
  study.onChange();
  const refresh = () => study.refresh().catch(() => {});
  onOutsideChange(refresh, signal);
  (async () => {
    for (; !signal.aborted; await pause()) if (study.about.unfinished_count) await refresh();
  })();
  return [studyHeading(study.about), nav, editable];
}

export function newStudyView({ query }, signal) {
  document.title = "New study · Peakbridge";
  return [
    element("div.title", element("h1", "New study")),
    startCard(query.tables?.split(",") ?? [], signal),
  ];
}

/** A new study, with this change pending. */
export async function createStudy(name, change) {
  const study = await Study.open((await call("studies", { json: { name: name.slice(0, 200) } })).id);
  if (change) await study.edit((edited) => Object.assign(edited, change));
  return study;
}

/** The study is created when its first files come. `datasets` are ids of stored ones to start from. */
export function startCard(datasets, signal) {
  const name = element("input", { maxLength: 200, placeholder: "By default, that of its files" });
  const alert = alertBox();
  const attempt = guarded(alert, async (_, fetchFiles, usualName) => {
    const files = await fetchFiles();
    usualName ??= someNames(files.map((file) => file.name.replace(/\.\w+$/, "")).sort(), 2);
    const study = await createStudy(
      name.value.trim() || usualName || "Study",
      datasets.length > 0 && { datasets },
    );
    study.arrivals.add(files);
    go(addressOf(study.path));
  });
  const example = async () => {
    const { tables, sample_sheet } = await call("example");
    return [...tables, sample_sheet].map((file) => new File([file.text], file.name));
  };
  const more = datasets.length
    ? button(`Start with the ${counted(datasets.length, "table")} in this address`, (event) =>
        attempt(event, () => []),
      )
    : button("Load the example", (event) => attempt(event, example, "Example"));
  return card(
    null,
    element(
      "p",
      "Find which feature is which across batches, gradients or labs, and make one corrected table of them. A study keeps that table up to date as batches and corrections arrive.",
    ),
    element("div.row.launch", labelled("Name of the new study", name)),
    dropZone((files) => attempt(null, () => files), signal, more),
    alert,
  );
}

function dropZone(onFiles, signal, ...more) {
  const zone = element(
    "div.drop",
    element(
      "div",
      element("strong", "Drop feature tables and sample sheets here"),
      quiet("As your peak picker wrote them: CSV, TSV, Excel, mzTab-M or Parquet. Spectra as MGF or MSP."),
    ),
    element("div.row", filePicker("Choose files", onFiles, { multiple: true }), more),
  );
  // The whole window takes a drop, so that a near miss counts.
  const on = (type, listener) => addEventListener(type, listener, { signal });
  on("dragover", () => zone.classList.add("over"));
  on("dragleave", () => zone.classList.remove("over"));
  on("drop", ({ dataTransfer: { files } }) => {
    zone.classList.remove("over");
    if (zone.isConnected && files.length) onFiles([...files]);
  });
  return zone;
}
