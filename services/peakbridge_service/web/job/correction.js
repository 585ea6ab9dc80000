// The sections of a harmonization's result on its correction and its filters.

import { allItems, call } from "../common/api.js";
import { choice, element, fill, later, link, prose, table } from "../common/dom.js";
import { count, counted, filterInWords, fixed, percent } from "../common/formatting.js";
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
    const [drawn, all] = await Promise.all([
      call(`${run.path}/correction`, { query: { polarity } }),
      allItems(`${run.path}/samples`),
    ]);
    const byName = new Map(all.map((sample) => [sample.sample, sample]));
    const samples = drawn.samples.map((sample) => byName.get(sample) ?? { sample, role: "study", flags: "" });
    const components = element("div.plots");
    const colour = (field) =>
      fill(components, drawn.components && componentPlots(drawn.components, samples, field));
    const field = query.colour === "class" ? "class" : "batch";
    const recolour = (chosen) => {
      noteChoice(run, { colour: chosen });
      colour(chosen);
    };
    colour(field);
    if (samples.some((sample) => sample.class))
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
    return [components, examples(run, drawn.fits), flaggedSamples(all)];
  }
  return stepCard(title, step.verdict, controls, later(content));
}

function examples(run, fits) {
  if (!fits.length) return null;
  const [plots, about] = [element("div"), element("span")];
  const show = (id) =>
    fill(
      plots,
      later(async () => {
        const { feature, values } = await call(`${run.path}/features/${id}`);
        fill(
          about,
          link(
            run.address("feature", { id }),
            feature.name || `m/z ${fixed(feature.mz, 4)} at ${fixed(feature.rt, 2)} min`,
          ),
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

function flaggedSamples(samples) {
  const flagged = samples.filter((sample) => sample.flags);
  const row = ({ sample, batch, flags }) => [sample, batch, flags.replaceAll("_", " ").replaceAll(";", ", ")];
  return (
    flagged.length > 0 &&
    element(
      "details",
      element("summary", `${counted(flagged.length, "flagged sample")}`),
      table(["Sample", "Batch", "Flags"], flagged.map(row)),
    )
  );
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
    filterInWords(reason),
    element("code", reason),
    count(number),
    bar(number / features),
  ];
  const summary = `${count(kept)} of ${counted(features, "feature")} are kept. The others stay in the table of features, each with its reasons; one can have several.`;
  return stepCard(
    title,
    step.verdict,
    null,
    element("p", summary),
    kept < features && table(["Reason", "Setting", "#Features", ""], Object.entries(reasons).map(row)),
  );
}
