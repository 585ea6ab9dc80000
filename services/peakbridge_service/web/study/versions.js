// A study's versions, with what changed in each.

import { addressOf } from "../common/address.js";
import { call, download } from "../common/api.js";
import { alertBox, badge, button, card, element, guarded, link, openDialog, quiet } from "../common/dom.js";
import { changesInWords, counted, moment, someNames } from "../common/formatting.js";

export function versionsCard(study) {
  if (!study.versions.length) return null;
  const { withdrawn = [], decisions = [] } = study.definition ?? {};
  return card(
    "Versions",
    element(
      "ul.versions",
      study.versions.map((version) => versionItem(study, version)),
    ),
    decisions.length > 0 &&
      element("p.help", `The latest follows ${counted(decisions.length, "decision")} of review.`),
    withdrawn.length > 0 && erasure(study, withdrawn),
  );
}

function versionItem(study, version) {
  const path = `harmonizations/${version.id}`;
  const isLatest = version.id === study.about.latest;
  const isMade = version.status === "succeeded" && version.verdict !== "failed";
  const title = isMade ? `Version ${version.version_number ?? 1}` : "Attempt";
  const loss = isLatest
    ? "The study goes back to the version before, and this one's changes and decisions are lost. Do it only if you have not delivered this version: ids that it was the first to use will pass to other features."
    : "Later versions stay whole. This cannot be undone.";
  const remove = () =>
    openDialog(
      `Delete ${title.toLowerCase()}?`,
      element("p", loss),
      () => call(`${study.path}/versions/${version.id}`, { method: "DELETE" }).then(() => study.refresh()),
      { verb: "Delete", isSmall: true },
    );
  const alert = alertBox();
  const delivery = () => download(`${path}/export`, { format: "delivery" });
  const { plan } = study.pending;
  return element(
    "li",
    element(
      "div.head",
      link(addressOf(path), element("strong", title)),
      badge(version.verdict ?? version.status),
      element("div.actions", button("Delete", remove, { className: "link", ariaLabel: `Delete ${title}` })),
    ),
    quiet(moment(version.created_at), version.name && ` · ${version.name}`),
    isMade &&
      element(
        "p.help",
        changesInWords(version.change_counts),
        version.version_number > 1 && [" ", link(addressOf(`${path}/changes`), "See all")],
      ),
    isLatest && [
      element("div.row", button("Download the delivery", guarded(alert, delivery))),
      !plan?.is_unchanged && element("p.warning", "The pending changes are not in it."),
      alert,
    ],
  );
}

function erasure(study, withdrawn) {
  const alert = alertBox();
  async function ask() {
    const erase = (query) => call(`${study.path}/erase`, { method: "POST", query });
    const { jobs, datasets, files } = await erase({ dry_run: true });
    const going = [
      counted(jobs.length, "run"),
      counted(datasets.length, "table"),
      counted(files.length, "further file"),
    ];
    const text = `This deletes all on the server that holds ${someNames(withdrawn)}: ${going.join(", ")}. Earlier versions count as runs. The latest version stays whole. This cannot be undone.`;
    const apply = () => erase().then(() => study.refresh());
    openDialog("Erase the withdrawn samples?", element("p", text), apply, { verb: "Erase", isSmall: true });
  }
  const erase = button("Erase from the server", guarded(alert, ask), { className: "link" });
  return [element("p.help", `Withdrawn: ${someNames(withdrawn, 10)}. `, erase), alert];
}
