// Bringing tables and starting a run.
//
// The address may hold `tables` (dataset ids), `like` (a job whose tables and parameters to start
// from) and `onto` (a job to build on, as `based_on`). A job is written as KIND/ID.

import { addressOf, replaceAddress } from "../common/address.js";
import { call, schemas } from "../common/api.js";
import {
  alertBox,
  button,
  card,
  element,
  filePicker,
  guarded,
  later,
  link,
  quiet,
  refill,
} from "../common/dom.js";
import { KINDS, jobName, recentJobs } from "../jobs.js";
import { addFiles, clearDraft, draft, removeAll, storedTables } from "./draft.js";
import { settingsOf } from "./parameters.js";
import { tableList } from "./table_list.js";
import { runForm } from "./run_form.js";

export async function startView({ query }, signal) {
  const [like, onto, models] = await Promise.all([earlierJob(query.like), earlierJob(query.onto), schemas()]);
  await prepareDraft(query, like, onto, signal);
  signal.throwIfAborted();
  if (query.max_fdr) draft.settings.params.alignment.max_fdr = Number(query.max_fdr);
  const title = onto
    ? like
      ? "Harmonize with your decisions"
      : "Add a batch"
    : like
      ? "Run again"
      : "New run";
  document.title = `${title} · Peakbridge`;

  const [list, alert] = [element("div"), alertBox()];
  const run = runForm(models, like, onto);
  const recent = !like && !onto && later(recentJobs);
  draft.onChange = () => {
    if (signal.aborted) return;
    refill(list, tableList());
    run.refresh();
    drop.classList.toggle("compact", draft.tables.length > 0);
    if (recent) recent.hidden = draft.tables.length > 0;
    const tables = draft.tables.flatMap((table) => table.dataset?.id ?? []).join(",");
    replaceAddress(addressOf("new", { like: query.like, onto: query.onto, tables }));
  };
  const drop = dropZone(alert, !like && !onto, signal);
  draft.onChange();
  const tables =
    !(like && onto) && card([element("span.step", "1"), onto ? "New tables" : "Tables"], drop, alert, list);
  return [
    element("div.title", element("h1", title), element("p.quiet", introduction(like, onto))),
    tables,
    run.node,
    recent,
  ];
}

async function earlierJob(path) {
  const [, kind] = /^(\w+)\/\w+$/.exec(path ?? "") ?? [];
  if (!Object.hasOwn(KINDS, kind)) return null;
  const job = await call(path);
  const first = await call(`datasets/${job.datasets[0]}`);
  return {
    kind,
    job,
    hasSheetApart: job.inputs[0].sample_sheet_sha256 !== first.sample_sheet_sha256,
    name: jobName(
      job,
      job.inputs.map((input) => input.name),
    ),
    link: addressOf(path),
  };
}

async function prepareDraft(query, like, onto, signal) {
  const origin = `${query.like ?? ""} ${query.onto ?? ""}`;
  const wanted = query.tables?.split(",");
  const held = draft.tables.map((table) => table.dataset?.id);
  if (draft.settings && origin === draft.origin && (wanted ?? []).every((id) => held.includes(id))) return;
  const tables = await storedTables(wanted ?? (onto ? [] : (like?.job.datasets ?? [])));
  signal.throwIfAborted();
  clearDraft(origin);
  const model = like ?? onto;
  draft.tables = tables;
  draft.settings = settingsOf(model?.kind, model?.job);
  if (like) draft.settings.name = `${like.name}, ${onto ? "reviewed" : "again"}`;
}

function introduction(like, onto) {
  const named = ({ name, link: address }) => link(address, name);
  if (like && onto)
    return [
      "The matches of ",
      named(like),
      " are taken as you have reviewed them, and are then corrected and filtered.",
      like.job.alignments?.length > 1 && " The other polarity is matched afresh, without its decisions.",
    ];
  if (onto)
    return [
      "New tables are matched onto ",
      named(onto),
      ". Its features keep their ids, and the earlier run stays as it is.",
    ];
  if (like)
    return [
      "With the tables and settings of ",
      named(like),
      ", but not its review decisions. The earlier run stays as it is.",
    ];
  return "Find which feature is which across batches, gradients or labs, and make one corrected table of them.";
}

function dropZone(alert, offerExample, signal) {
  const loadExample = guarded(alert, async () => {
    const { tables, sample_sheet } = await call("example");
    await addFiles([...tables, sample_sheet].map(({ name, text }) => new File([text], name)));
  });
  const zone = element(
    "div.drop",
    element(
      "div",
      element("strong", "Drop feature tables and a sample sheet here"),
      quiet("As your peak picker wrote them: CSV, TSV, Excel, mzTab-M or Parquet. Spectra as MGF or MSP."),
    ),
    element(
      "div.row",
      filePicker("Choose files", addFiles, { multiple: true }),
      offerExample && button("Load the example", loadExample, { className: "example" }),
      button("Remove all", removeAll, { className: "clear" }),
    ),
  );
  // The whole window takes a drop, so that a near miss counts.
  const on = (type, listener) => addEventListener(type, listener, { signal });
  on("dragover", () => zone.classList.add("over"));
  on("dragleave", () => zone.classList.remove("over"));
  on("drop", ({ dataTransfer }) => {
    zone.classList.remove("over");
    if (zone.isConnected) addFiles([...dataTransfer.files]);
  });
  return zone;
}
