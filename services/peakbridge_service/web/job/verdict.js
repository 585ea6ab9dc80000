// The verdict in plain words, with what to do about it.

import { addressOf } from "../common/address.js";
import { element, link, prose } from "../common/dom.js";
import { counted } from "../common/formatting.js";

const HEADLINES = {
  good: "✓ Good: this result passed every check",
  doubtful: "! Doubtful: read this before you use the result",
  failed: "✕ Failed: do not use this result",
};
const REASONS_SHOWN = 4;

export function verdictPanel(run) {
  const { quality, warnings } = run.job;
  const items = (texts) =>
    element(
      "ul",
      texts.map((text) => element("li", prose(text))),
    );
  const folded = (title, texts) =>
    texts.length > 0 && element("details", element("summary", title), items(texts));
  const reasons = quality.reasons.map((reason) => reason.message);
  const [further, notes] = [
    reasons.slice(REASONS_SHOWN),
    warnings.filter((text) => !reasons.some((reason) => reason.includes(text))),
  ];
  const again = run.study
    ? link(addressOf(`studies/${run.study.id}`), "change the study's tables, samples or settings")
    : link(run.address("onward"), "go on with other tables or settings");
  const review = run.alignment && run.isReviewable && link(run.address("review"), "review the close calls");
  const advice = {
    good: ["Go on to the ", link(run.address("onward"), "downloads"), review && [", or first ", review], "."],
    doubtful: [
      "Check these points in the plots below. If they matter, ",
      review && [review, ", or "],
      again,
      ".",
    ],
    failed: ["To mend the cause, ", again, "."],
  };
  return element(
    `section.verdict.${quality.verdict}`,
    element("h2", HEADLINES[quality.verdict]),
    reasons.length > 0 && items(reasons.slice(0, REASONS_SHOWN)),
    folded(counted(further.length, "more reason"), further),
    element("p", advice[quality.verdict]),
    folded(`${counted(notes.length, "note")} on the tables and steps`, notes),
  );
}
