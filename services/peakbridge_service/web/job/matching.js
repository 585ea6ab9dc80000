// The section of a result on its alignment: one table's plots, and all tables' figures.

import { badge, button, choice, element, fill, later, quiet, table } from "../common/dom.js";
import { fixed, percent, signed } from "../common/formatting.js";
import { fdrPlot, linkPlots, scorePlot } from "../plots/link.js";
import { noteChoice, stepCard } from "./step_card.js";

const BY_CONCERN = ["failed", "doubtful", "good"];

export function matching(run, stats, query) {
  const { links, quality, params } = run.alignment;
  const concern = ({ quality: own }) => BY_CONCERN.indexOf(own.verdict) + own.share_matched / 2;
  const weakestFirst = links.toSorted((one, other) => concern(one) - concern(other));
  const [plots, list] = [element("div"), element("div.links")];
  if (!links.length)
    return stepCard("Matching", quality.verdict, null, element("p", "No table could be matched to another."));

  const draw = async (dataset) => {
    const data = await run.shownPlotData(dataset);
    if (!data.matches.rt_x.length)
      return element("p", `${run.tableName(dataset)} has no matches, so there is nothing to draw.`);
    const counts = stats.matches_by_max_fdr;
    return element(
      "div.plots",
      linkPlots(run, data),
      counts ? fdrPlot(counts, params.max_fdr, stats.matches) : scorePlot(run, data.matches),
    );
  };
  const show = (dataset) => {
    fill(
      plots,
      later(() => draw(dataset)),
    );
    [...list.querySelectorAll("tbody tr")].forEach((row, at) =>
      row.classList.toggle("chosen", weakestFirst[at].dataset === dataset),
    );
  };
  const choose = (dataset) => {
    noteChoice(run, { dataset });
    menu.selectedIndex = links.findIndex((one) => one.dataset === dataset);
    show(dataset);
  };
  const row = ({ dataset, quality: own }) => [
    button(run.tableName(dataset), () => choose(dataset), { className: "link" }),
    badge(own.verdict),
    percent(own.share_matched, 0),
    percent(own.estimated_fdr) ?? "–",
    fixed(own.rt_error, 3),
    signed(own.mass_shift_ppm, 1),
    fixed(own.mass_error_ppm, 1),
  ];
  const first = (links.find((one) => one.dataset === Number(query.dataset)) ?? weakestFirst[0]).dataset;
  const menu = choice(
    links.map(({ dataset }) => [dataset, run.tableName(dataset)]),
    first,
    choose,
  );
  const titles = [
    "Table, weakest first",
    "Verdict",
    "#Matched",
    "#Wrong, estimated",
    "#RT error (min)",
    "#Mass shift (ppm)",
    "#Mass error (ppm)",
  ];
  if (links.length > 1) fill(list, table(titles, weakestFirst.map(row)));
  show(first);
  const controls = [
    stats.matches > 0 && quiet("Drag to zoom; click a point to open it"),
    links.length > 1 && element("label.inline", "Plots of", menu),
  ];
  return stepCard("Matching", quality.verdict, controls, plots, list);
}
