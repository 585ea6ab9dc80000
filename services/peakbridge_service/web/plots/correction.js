// The plots of a correction: the samples' principal components, and one feature along the run.

import { amount, flagsInWords, percent, termOf } from "../common/formatting.js";
import { COLOURS, plot } from "./plot.js";
import { rangeOf } from "./downsampling.js";

const PALETTE = [COLOURS.blue, COLOURS.yellow, COLOURS.green, COLOURS.pink, COLOURS.sky, COLOURS.orange];
const QC_MARKER = { color: COLOURS.ink, symbol: "diamond" };

const aboutSample = ({ sample, role, batch, injection_order, flags }) => [
  sample,
  [
    termOf("roles", role),
    batch && `batch ${batch}`,
    injection_order != null && `injection ${injection_order}`,
  ]
    .filter(Boolean)
    .join(", "),
  flags && `Flagged: ${flagsInWords(flags)}`,
];

/** Study samples by the value of `field`, and above them the other roles and the flagged. */
function sampleSets(samples, field, x, y, describe) {
  const kindOf = ({ role, failed }) => (failed ? "failed" : ["study", "qc"].includes(role) ? role : "other");
  const kinds = Map.groupBy(samples.keys(), (at) => kindOf(samples[at]));
  const groups = [...Map.groupBy(kinds.get("study") ?? [], (at) => samples[at][field] || "none")];
  const few = groups.length <= PALETTE.length;
  const set = (name, positions, marker) => ({
    name,
    marker: { size: samples.length > 400 ? 4 : 7, ...marker },
    x: positions.map((at) => x[at]),
    y: positions.map((at) => y[at]),
    describe: (n) => describe(positions[n]),
  });
  const colour = (n) => (few ? PALETTE[n] : `hsl(${Math.round((n * 137.5) % 360)}, 55%, 52%)`);
  const others = [
    ["qc", "QC", QC_MARKER],
    ["other", "blank or other", { color: COLOURS.grey, symbol: "circle-open" }],
    ["failed", "failed", { color: COLOURS.orange, symbol: "x", size: 9 }],
  ];
  const isDrawn = (at) => x[at] != null && y[at] != null;
  return [
    ...groups.map(([name, positions], n) =>
      set(String(name), positions, { color: colour(n), opacity: 0.75 }),
    ),
    ...others
      .filter(([kind]) => kinds.get(kind)?.some(isDrawn))
      .map(([kind, name, marker]) => set(name, kinds.get(kind), marker)),
  ];
}

export function componentPlots(components, samples, field) {
  const remarks = [
    "Each point is a sample. Clusters by batch show a batch effect.",
    "The batches should now mix, and the QCs sit close together.",
  ];
  return components.map(({ first, second, explained }, at) =>
    plot({
      title: `PCA ${["before", "after"][at]} correction`,
      remark: remarks[at],
      x: { title: `PC 1 (${percent(explained[0], 0)})` },
      y: { title: `PC 2 (${percent(explained[1], 0)})` },
      points: sampleSets(samples, field, first, second, (n) => aboutSample(samples[n])),
    }),
  );
}

/** The injection orders themselves if they run through the study, and else batch after batch. */
function placesInRun(values) {
  const orders = values.map((value) => value.injection_order);
  if (!orders.includes(null) && new Set(orders).size === orders.length)
    return { places: orders, title: "Injection order" };
  const batches = [...Map.groupBy(values.keys(), (at) => values[at].batch).values()];
  const sequence = batches.flatMap((own) =>
    own.sort((one, other) => (orders[one] ?? Infinity) - (orders[other] ?? Infinity) || one - other),
  );
  const places = [];
  sequence.forEach((at, place) => (places[at] = place + 1));
  return {
    places,
    title: orders.every((order) => order == null)
      ? "Sample, by batch (injection order not known)"
      : "Injection, batch after batch",
  };
}

/** Before and after on one scale. Only a kept feature's corrected values are stored. */
export function alongRunPlots(values, isCorrected) {
  const { places, title } = placesInRun(values);
  const moments = { before: "As measured", after: "After correction" };
  const shown = Object.keys(moments).filter(
    (when) => when === "before" || (isCorrected && values.some((value) => value.after != null)),
  );
  // Blanks are far below, and would flatten the drift that is to be seen.
  const telling = values.filter((value) => value.role !== "blank");
  const range = rangeOf(shown.flatMap((when) => telling.map((value) => Math.log10(value[when]))));
  const describe = (when) => (at) => [...aboutSample(values[at]), `Abundance ${amount(values[at][when])}`];
  return shown.map((when) =>
    plot({
      title: moments[when],
      remark:
        when === "before"
          ? "The QCs are one pool, so any slope or step in them is drift."
          : "The QCs should lie level.",
      x: { title },
      y: { title: "Abundance", type: "log", range, ...logTicks(range) },
      points: sampleSets(
        values,
        "batch",
        places,
        values.map((value) => value[when]),
        describe(when),
      ),
    }),
  );
}

/** Plotly would label the steps between powers of ten with bare digits. */
export const logTicks = ([low, high]) => ({
  tickformat: "~s",
  dtick: high - low > 3 ? 1 : high - low > 0.9 ? "D2" : undefined,
});
