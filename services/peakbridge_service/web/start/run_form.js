// Naming a run and starting it.

import { addressOf, go } from "../common/address.js";
import { call } from "../common/api.js";
import { alertBox, card, element, filePicker, fill, guarded, labelled } from "../common/dom.js";
import { counted, someNames } from "../common/formatting.js";
import { clearDraft, draft, isRead } from "./draft.js";
import { parameterForm, paramsFor } from "./parameters.js";

const HINTS = {
  both: "Harmonize does all three steps below. Align only does the first, and leaves the abundances as measured.",
  harmonize: "Harmonize does the steps below.",
  noQcs:
    "No sample is marked as a pooled QC, which the correction needs. Mark some under Samples, or only align.",
};

const ownNames = () => draft.tables.map((table) => table.dataset?.name ?? table.name);
const hasQcs = (table) => table.samples.some((sample) => sample.role === "qc");

/** With both `like` and `onto`, the tables are matched already, and only the later steps are left. */
export function runForm(models, like, onto) {
  const { settings } = draft;
  const isMatched = Boolean(like && onto);
  const mayAlign = !isMatched && onto?.kind !== "harmonizations";
  const allNames = () => [...(onto?.job.inputs ?? []).map((input) => input.name), ...ownNames()];
  const parameters = parameterForm(models, settings, allNames, isMatched);
  const name = element("input", {
    value: settings.name,
    maxLength: 200,
    oninput: () => (settings.name = name.value),
  });
  const [actions, alert, hint] = [
    element("div.row.launch"),
    alertBox(),
    element("p.help", { role: "status" }),
  ];
  const harmonize = element("button", { value: "harmonizations" }, "Harmonize");
  const align = element("button", { value: "alignments", hidden: !mayAlign }, "Align only");

  const onsubmit = guarded(alert, async ({ submitter: { value: kind } }) => {
    const json = {
      datasets: isMatched ? like.job.datasets : draft.tables.map((table) => table.dataset.id),
      params: paramsFor(kind, settings),
      based_on: onto?.job.id,
      sample_sheet: kind === "harmonizations" ? await settings.sheet?.text() : undefined,
      metadata: { name: settings.name.trim() || name.placeholder },
    };
    const job = await call(kind, { json });
    clearDraft();
    go(addressOf(`${kind}/${job.id}`));
  });

  let offeredNames = allNames().join();
  function refresh() {
    if (offeredNames !== allNames().join()) parameters.showMatching();
    offeredNames = allNames().join();
    name.placeholder = [onto?.name, someNames(ownNames())].filter(Boolean).join(" + ");
    const obstacle = isMatched ? null : obstacleOfTables();
    harmonize.disabled = Boolean(obstacle);
    align.disabled = Boolean(obstacle) || allNames().length < 2;
    const lacksQcs = !onto && !obstacle && !like?.hasSheetApart && !draft.tables.some(hasQcs);
    const alignFirst =
      mayAlign && allNames().length > 1 && (lacksQcs || (like ?? onto)?.kind === "alignments");
    // Enter in a field presses the form's first button, which is to be the one that stands out.
    const buttons = alignFirst ? [align, harmonize] : [harmonize, align];
    buttons.forEach((one, at) => one.classList.toggle("primary", at === 0));
    if (actions.querySelector("button") !== buttons[0])
      fill(actions, labelled("Name of this run", name), buttons);
    fill(hint, obstacle ?? HINTS[lacksQcs ? "noQcs" : mayAlign ? "both" : "harmonize"]);
  }
  const form = element(
    "form",
    { onsubmit },
    like?.hasSheetApart && sheetRequest(settings),
    actions,
    hint,
    alert,
    parameters.node,
  );
  return { node: card([!isMatched && element("span.step", "2"), "Run"], form), refresh };
}

/** No route gives back a sheet that came with a job, and not with its tables. */
function sheetRequest(settings) {
  const said = element(
    "span.grow",
    "The earlier run had a sample sheet apart from its tables. Give it again, as CSV or TSV.",
  );
  const take = ([file]) => {
    settings.sheet = file;
    fill(said, `The sample sheet is ${file.name}.`);
  };
  return element("div.warning", said, filePicker("Choose the sheet", take));
}

function obstacleOfTables() {
  const unread = draft.tables.filter((table) => !isRead(table));
  const stray = draft.sideFiles.find((side) => !side.table);
  if (draft.sorting || unread.some((table) => table.state)) return "The tables are being read.";
  if (!draft.tables.length) return "Bring tables first.";
  if (unread.length) return `Mend or remove the ${counted(unread.length, "table")} that could not be read.`;
  return stray ? `Say which table ${stray.file.name} belongs to, or remove it.` : null;
}
