// What differs from the version before.

import { download } from "../common/api.js";
import { alertBox, button, card, element, guarded, link, prose } from "../common/dom.js";
import { changesInWords, inWords } from "../common/formatting.js";
import { pagedTable } from "./lookup.js";

export async function changesView(run) {
  const alert = alertBox();
  const row = ({ kind, id, change, successor, detail }) => [
    inWords(kind),
    ["feature", "name"].includes(kind) && change !== "retired"
      ? link(run.address("feature", { id }), id)
      : id,
    change,
    successor,
    prose(detail),
  ];
  const save = guarded(alert, () => download(`${run.path}/changes`, { format: "csv" }));
  return card(
    null,
    element(
      "div.row.heading",
      element("h2.grow", "Changes from the version before"),
      button("Download", save),
    ),
    alert,
    element("p", changesInWords(run.job.change_counts)),
    await pagedTable(
      `${run.path}/changes`,
      {},
      "line",
      ["Kind", "Which", "Change", "Successor", "Detail"],
      row,
    ),
  );
}
