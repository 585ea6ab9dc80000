// What is pending, what would come of it, and the button that makes the next version.

import { addressOf, go } from "../common/address.js";
import { call } from "../common/api.js";
import { alertBox, button, element, errorNote, fill, guarded, link, prose, refill } from "../common/dom.js";
import { counted, labelOf, someNames } from "../common/formatting.js";
import { dropTable, exclude } from "./change.js";
import { tablesOf } from "./file_list.js";

const REFIT =
  "Match, correct and filter everything afresh. Features keep their ids, but values that you have delivered will change. Settings need this to apply to earlier batches.";
const ALIGN_ONLY =
  "Align only matches the tables in a run of its own, and leaves any abundances as measured.";
const SHOWN_AT_THEIR_CONTROLS = ["sample_sheet", "sample_sheets", "libraries", "params"];

/** Each part of the pending change, as its text and the edit that takes it back. */
function pendingItems(study) {
  const { change } = study;
  const tables = tablesOf(study);
  const nameOf = (id) =>
    tables.find((one) => [one.id, one.upload].includes(id))?.name ?? study.datasets.get(id)?.name ?? id;
  const each = (field, text) =>
    change[field].map((entry) => [text(entry), (edited) => exclude(edited[field], entry)]);
  const sheet = ({ name }) => [
    `Sample sheet ${name}`,
    (edited) => exclude(edited.sample_sheets, (one) => one.name === name),
  ];
  const edits = ([id, own]) => [
    `Edits of ${someNames([...new Set(own.map((edit) => edit.sample))])} in ${nameOf(id)}`,
    (edited) => exclude(edited.sample_edits, (edit) => edit.dataset === id),
  ];
  const section = ([step, values]) => [
    `${labelOf(step)}: ${values ? someNames(Object.keys(values).map(labelOf), 4) || "turned on" : "turned off"}`,
    (edited) => delete edited.params[step],
  ];
  return [
    ...change.datasets.map((id) => [`Table ${nameOf(id)}`, (edited) => dropTable(edited, id)]),
    ...(change.sample_sheet == null
      ? []
      : [["A program's sample sheet", (edited) => (edited.sample_sheet = null)]]),
    ...change.sample_sheets.map(sheet),
    ...[...Map.groupBy(change.sample_edits, (edit) => edit.dataset)].map(edits),
    ...each("libraries", (id) => `Library ${nameOf(id)}`),
    ...each("withdraw", (name) => `Withdraw ${name}`),
    ...each("remove", (id) => `Remove ${nameOf(id)}`.replace("library:", "the library ")),
    ...Object.entries(change.params).map(section),
  ];
}

/** Why the button is of no use as yet. */
function obstacleOf(study) {
  const { arrivals, pending, definition, change } = study;
  const stray = arrivals.files.find((one) => !one.isBusy);
  if (arrivals.rereading || arrivals.files.some((one) => one.isBusy)) return "The files are being read.";
  if (stray) return `${stray.file.name} is not in the study yet. Settle or remove it first.`;
  if (!definition && !change.datasets.length) return "Bring tables first.";
  if (pending.refusals.length) return "Mend what is marked in red first.";
  return pending.plan.is_unchanged ? "The next version would be the same as the latest." : null;
}

export class NextVersion {
  list = element("div");
  outlook = element("div", { role: "status" });
  aboutRefit = element("div");
  alert = alertBox();
  refit = element("input", { type: "checkbox" });
  aboutAlign = element("p.help", ALIGN_ONLY);
  title = element("h2");

  constructor(study) {
    this.study = study;
    this.refit.addEventListener("change", ({ target: { checked } }) =>
      study.attempt((change) => (change.refit = checked)),
    );
    this.refitChoice = element(
      "div.refit",
      element("label", this.refit, element("strong", "Refit")),
      element("p.help", REFIT),
      this.aboutRefit,
    );
    const start = (work) =>
      guarded(this.alert, async () => {
        study.fault = null;
        await study.saved();
        if (!study.fault) go(addressOf(await work()));
      });
    this.make = button(
      "",
      start(() => this.run()),
      { className: "primary" },
    );
    this.align = button(
      "Align only",
      start(() => this.alignOnly()),
    );
    const buttons = element("div.row", this.make, this.align);
    this.node = element(
      "section.card.next-version",
      this.title,
      this.list,
      this.refitChoice,
      this.outlook,
      buttons,
      this.aboutAlign,
      this.alert,
    );
  }

  /** A last keystroke may have been saved only now, and have turned out to be a mistake. */
  async run() {
    if (obstacleOf(this.study)) throw new Error("Nothing was started.");
    return `harmonizations/${(await this.study.run()).id}`;
  }

  async alignOnly() {
    const { change, about } = this.study;
    if (this.study.refusals("params").length) throw new Error("Nothing was started.");
    const json = {
      datasets: change.datasets,
      params: change.params.alignment,
      metadata: { name: about.name },
    };
    return `alignments/${(await call("alignments", { json })).id}`;
  }

  update() {
    const { study } = this;
    const { pending, definition, change, running, unsaved, arrivals } = study;
    const entry = ([text, undo]) =>
      element(
        "li",
        element("span.grow", text),
        button("Undo", () => study.attempt(undo), {
          className: "link",
          name: text,
          ariaLabel: `Undo: ${text}`,
        }),
      );
    const decisions =
      pending.decision_count > 0 &&
      element(
        "li",
        element("span.grow", `${counted(pending.decision_count, "decision")} of review`),
        link(addressOf(`harmonizations/${study.about.latest}/review`), "See"),
      );
    const items = [...pendingItems(study).map(entry), decisions].filter(Boolean);
    const none = definition && "None. Bring a batch, a sheet or a library, or edit samples or settings.";
    fill(this.title, definition ? "Pending changes" : "First version");
    refill(this.list, items.length ? element("ul.pending-items", items) : element("p.help", none));

    const needsRefit = pending.refusals.filter(({ code }) => code === "cannot_extend");
    this.refitChoice.hidden = !definition;
    if (!unsaved) this.refit.checked = change.refit;
    fill(
      this.aboutRefit,
      needsRefit.map(({ detail }) => errorNote(detail)),
    );
    const obstacle = obstacleOf(study);
    fill(
      this.outlook,
      study.fault && errorNote(study.fault),
      running ? underWay(running) : this.foresight(obstacle),
    );
    this.node.ariaBusy = unsaved ? "true" : null;
    fill(this.make, definition ? `Make version ${definition.version_number + 1}` : "Harmonize");
    this.make.disabled = Boolean(obstacle) && !unsaved;
    // An alignment takes nothing but tables and its settings, so it is not offered where it would ignore more.
    const { datasets, ...rest } = change;
    this.align.hidden = this.aboutAlign.hidden =
      Boolean(definition) || Object.values(rest).some((part) => part?.length);
    this.align.disabled = datasets.length < 2 || arrivals.files.length > 0 || arrivals.rereading > 0;
  }

  foresight(obstacle) {
    const { pending, definition, versions, change } = this.study;
    const { plan, refusals } = pending;
    const isElsewhere = ({ field, code }) =>
      code === "cannot_extend" || SHOWN_AT_THEIR_CONTROLS.includes(field);
    const hasTables = definition || change.datasets.length > 0;
    const failed = versions.find(({ id }) => id === pending.job);
    const values = plan?.keeps_values
      ? element("p.promise.good", "Delivered values stay, but for those that these changes name.")
      : element("p.promise.doubtful", "Delivered values will change. The ids stay.");
    return [
      failed &&
        element(
          "p.warning",
          link(addressOf(`harmonizations/${failed.id}`), "The last attempt"),
          " gave no version, so all is still pending.",
        ),
      hasTables && refusals.filter((one) => !isElsewhere(one)).map(({ detail }) => errorNote(detail)),
      plan &&
        [...plan.doubts.map(({ message }) => message), ...plan.warnings].map((text) =>
          element("p.warning", prose(text)),
        ),
      obstacle ? element("p.help", obstacle) : definition && values,
    ];
  }
}

const underWay = (job) =>
  element(
    "p",
    element("span.working"),
    link(addressOf(`harmonizations/${job.id}`), "This version is being made."),
    " You can edit again when it has ended.",
  );
