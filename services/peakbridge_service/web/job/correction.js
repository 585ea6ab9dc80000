// The sections of a harmonization's result on its correction and its filters.

import { call } from "../common/api.js";
import { choice, element, fill, later, link, prose, table } from "../common/dom.js";
import { count, counted, fixed, percent, termOf } from "../common/formatting.js";
import { alongRunPlots, componentPlots } from "../plots/correction.js";
import { noteChoice, stepCard } from "./step_card.js";

function skipped(title, step) {
  return stepCard(
    title,
    "skipped",
    null,
    element("p", prose(step.warnings[0]?.replace("The step was skipped. ", "") ?? "It was turned off.")),
  );
}

export function correction(run, query) {
  const [title, step] = ["Drift and batch correction", run.step("correction")];
  if (step.skipped) return skipped(title, step);
  const controls = element("div");
  async function content() {
    const polarity = run.polarities.length > 1 ? run.polarity : null;
    const drawn = await call(`${run.path}/correction`, { query: { polarity } });
    const samples = drawn.runs;
    const components = element("div.plots");
    const colour = (field) =>
      fill(
        components,
        drawn.components &&
          componentPlots(drawn.components, samples, field === "class" ? "sample_class" : field),
      );
    const field = query.colour === "class" ? "class" : "batch";
    const recolour = (chosen) => {
      noteChoice(run, { colour: chosen });
      colour(chosen);
    };
    colour(field);
    if (samples.some((sample) => sample.sample_class))
      fill(
        controls,
        element(
          "label.inline",
          "Colour by",
          choice(
            [
              ["batch", "batch"],
              ["class", "class"],
            ],
            field,
            recolour,
          ),
        ),
      );
    return [components, examples(run, drawn)];
  }
  return stepCard(title, step.verdict, controls, later(content));
}

/** The examples carry their own corrected values, so one that was filtered out later is whole too. */
function examples(run, { fits, runs }) {
  if (!fits.length) return null;
  const [plots, about] = [element("div"), element("span")];
  const show = (id) =>
    fill(
      plots,
      later(async () => {
        const { feature } = await call(`${run.path}/features/${id}`);
        const { measured, corrected } = fits.find((fit) => fit.row === id);
        const values = runs.map((one, at) => ({ ...one, before: measured[at], after: corrected[at] }));
        fill(
          about,
          link(
            run.address("feature", { id }),
            feature.name || `m/z ${fixed(feature.mz, 4)} at ${fixed(feature.rt, 2)} min`,
          ),
          !feature.kept && " (filtered out)",
        );
        return element("div.plots", alongRunPlots(values, true));
      }),
    );
  const typical = fits[Math.floor(fits.length / 2)].row;
  show(typical);
  const menu = choice(
    fits.map((fit) => [fit.row, `${fit.label} fit`]),
    typical,
    show,
    { ariaLabel: "Example feature" },
  );
  return [
    element(
      "div.row.heading.within",
      element("h3", "One feature along the run"),
      about,
      element("span.grow"),
      menu,
    ),
    plots,
  ];
}

function bar(share) {
  const filled = element("div");
  filled.style.width = percent(share);
  return element("div.bar", filled);
}

export function filtering(run) {
  const [title, step] = ["Quality filters", run.step("quality")];
  if (step.skipped) return skipped(title, step);
  const { filtered_out: reasons, features, kept } = run.job.stats;
  const row = ([reason, number]) => [
    termOf("filters", reason),
    prose(`\`${reason}\``),
    count(number),
    bar(number / features),
  ];
  const summary = `${count(kept)} of ${counted(features, "feature")} are kept. The others stay in the table of features, each with its reasons; one can have several.`;
  return stepCard(
    title,
    step.verdict,
    null,
    element("p", run.mode && "In both modes together, ", summary),
    kept < features && table(["Reason", "Setting", "#Features", ""], Object.entries(reasons).map(row)),
  );
}
