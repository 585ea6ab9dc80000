// The plots by which to choose among the pairs that compete for a feature.
// A pair is a candidate of the API, with its two features as `x` and `y`, and its `number` in the list.

import { amount, fixed, percent, signed, termOf } from "../common/formatting.js";
import { logTicks } from "./correction.js";
import { band, matchPoints } from "./link.js";
import { COLOURS, line, literal, plot, shortened } from "./plot.js";
import { rangeOf } from "./downsampling.js";

const LEAST_REACH_MINUTES = 0.03;
const NEIGHBOURS = 12;

const place = (run, feature) => `${shortened(run.tableName(feature.dataset), 18)}, row ${feature.row}`;

export function neighbourhoodPlot(run, { matches, curve }, pairs, chosen) {
  const [x, y] = [pairs.map((pair) => pair.x.rt), pairs.map((pair) => pair.y.rt)];
  const middle = chosen.x.rt;
  const distances = Float64Array.from(matches.rt_x, (rt) => Math.abs(rt - middle)).sort();
  const reach = Math.max(
    LEAST_REACH_MINUTES,
    distances[Math.min(NEIGHBOURS, distances.length - 1)] ?? 0,
    ...x.map((rt) => 1.5 * Math.abs(rt - middle)),
  );
  const near = matches.rt_projected.filter((_, at) => Math.abs(matches.rt_x[at] - middle) <= reach);
  const closest = curve?.rt.findIndex((rt) => rt >= middle);
  const edges = curve ? [curve.rt_lower.at(closest), curve.rt_upper.at(closest)] : [];
  const isRival = (at) =>
    pairs.some((pair) => pair.x.row === matches.row_x[at] && pair.x.dataset === matches.dataset_x[at]);
  const neighbours = matchPoints(
    run,
    matches,
    matches.rt_x,
    matches.rt_y.map((rt, at) => (isRival(at) ? null : rt)),
    {
      marker: { color: COLOURS.grey, size: 5, opacity: 0.7 },
    },
  );
  const rivals = pairs.map((pair, at) => ({
    x: [x[at]],
    y: [y[at]],
    number: pair.number,
    marker: {
      color: pair === chosen ? COLOURS.orange : COLOURS.blue,
      size: 17,
      opacity: 0.9,
      line: { color: "#fff", width: 1 },
    },
    describe: () => [
      `Pair ${pair.number}`,
      place(run, pair.x),
      place(run, pair.y),
      `${signed(pair.rt_error, 3)} min off the curve`,
    ],
  }));
  return plot({
    title: "On the RT curve",
    remark: "Grey: matches nearby. The band holds 95% of true partners.",
    x: {
      title: `RT in ${shortened(run.tableName(chosen.x.dataset))} (min)`,
      range: [middle - reach, middle + reach],
    },
    y: {
      title: `RT in ${shortened(run.tableName(chosen.y.dataset))} (min)`,
      range: rangeOf([...near, ...edges, ...y, chosen.rt_projected], { room: 0.15 }),
    },
    under: curve
      ? [
          band(curve.rt, curve.rt_lower, curve.rt_upper),
          line(curve.rt, curve.rt_projected, COLOURS.ink, { width: 1 }),
        ]
      : [],
    points: [
      neighbours,
      ...rivals.toSorted((one, other) => (one.number === chosen.number) - (other.number === chosen.number)),
    ],
  });
}

/** Each feature's values in a strip of its own; those of the `chosen` pair stand out. */
export function abundancePlot(run, features, chosen) {
  const strip = (feature, n) => {
    const [names, y] = [Object.keys(feature.abundances), Object.values(feature.abundances)];
    const isChosen = [chosen?.x, chosen?.y].some(
      (one) => one?.dataset === feature.dataset && one.row === feature.row,
    );
    return {
      x: y.map((_, at) => n - 0.25 + (0.5 * (at + 0.5)) / y.length),
      y,
      marker: { color: isChosen ? COLOURS.orange : COLOURS.blue, size: 5, opacity: 0.65 },
      describe: (at) => [names[at], place(run, feature), `Abundance ${amount(y[at])}`],
    };
  };
  const points = features.map(strip);
  const logs = points.flatMap((set) => set.y.filter((value) => value > 0).map(Math.log10));
  if (!logs.length) return null;
  const range = rangeOf(logs, { room: 0.08 });
  const tick = (feature) =>
    `${literal(shortened(run.tableName(feature.dataset), 12))}<br>row ${feature.row}<br>rank ${percent(feature.q, 0)}`;
  return plot({
    title: "Abundances",
    remark: "A point per sample. The rank is among its table's features.",
    x: {
      range: [-0.5, features.length - 0.5],
      tickvals: [...features.keys()],
      ticktext: features.map(tick),
      tickangle: 0,
      showgrid: false,
    },
    y: { title: "Abundance", type: "log", range, ...logTicks(range) },
    points,
  });
}

/** X's spectrum upwards and Y's downwards; null if neither has one. */
export function mirrorPlot(run, ...features) {
  const side = (feature, at) => {
    if (!feature?.spectrum) return [];
    const { mz, intensity } = feature.spectrum;
    const top = intensity.reduce((most, value) => Math.max(most, value));
    const y = intensity.map((value) => ((at ? -100 : 100) * value) / top);
    const color = at ? COLOURS.orange : COLOURS.blue;
    const sticks = line(
      mz.flatMap((value) => [value, value, null]),
      y.flatMap((value) => [0, value, null]),
      color,
      { width: 1.2 },
    );
    const describe = (n) => [
      `m/z ${fixed(mz[n], 4)}`,
      `${fixed(Math.abs(y[n]), 1)}% of the base peak`,
      place(run, feature),
    ];
    return { sticks, points: { name: place(run, feature), x: mz, y, marker: { color, size: 3 }, describe } };
  };
  const sides = features.flatMap(side);
  if (!sides.length) return null;
  return plot({
    title: "MS/MS spectra",
    remark:
      sides.length > 1
        ? "The same compound gives the same fragments above and below."
        : features[1] && "Only one of the two has a spectrum.",
    x: { title: "Fragment m/z" },
    y: {
      title: "Intensity (%)",
      range: [-108, 108],
      tickvals: [-100, -50, 0, 50, 100],
      ticktext: ["100", "50", "0", "50", "100"],
      zeroline: true,
    },
    under: sides.map((one) => one.sticks),
    points: sides.map((one) => one.points),
  });
}

const titleOf = (kind) => termOf("evidence", kind).replace(/^(?!m\/z)./, (first) => first.toUpperCase());
const tickOf = (title) => literal(title).replace(/(.{16,}?) /g, "$1<br>");

/** A score is a product of agreements, each from 0 to 1. They are no odds, so none speaks against a pair. */
function scoreTermsPlot(terms, kinds) {
  const [x, y] = [kinds.map((kind) => Math.exp(terms[kind])), [...kinds.keys()]];
  const describe = (at) => [titleOf(kinds[at]), `agrees to ${fixed(x[at], 3)}`];
  return plot({
    title: "What makes the score",
    remark: "These multiply to the score, which is no probability.",
    x: { title: "Agreement (1 is perfect)", range: [0, 1.06] },
    y: { range: [-0.6, kinds.length - 0.4], tickvals: y, ticktext: kinds.map(titleOf), showgrid: false },
    under: x.map((value, at) => line([0, value], [at, at], COLOURS.blue, { width: 9 })),
    points: [{ x, y, marker: { color: COLOURS.blue, size: 9 }, describe }],
  });
}

/** How many times likelier each kind of evidence makes the pair; null under a method without any. */
export function evidencePlot({ evidence, probability }) {
  const kinds = Object.keys(evidence).reverse();
  if (!kinds.length) return null;
  if (probability == null) return scoreTermsPlot(evidence, kinds);
  const x = kinds.map((kind) => evidence[kind] / Math.LN10);
  const [y, names] = [[...kinds.keys()], kinds.map(titleOf)];
  const color = (value) => (value < 0 ? COLOURS.orange : COLOURS.green);
  const times = (power) =>
    Math.abs(power) > 6
      ? "over a million"
      : (10 ** Math.abs(power)).toLocaleString("en", { maximumSignificantDigits: 2 });
  const reach = Math.min(6, Math.ceil(Math.max(1, ...x.map(Math.abs))));
  const drawn = x.map((value) => Math.max(-reach, Math.min(reach, value)));
  const marks = [-reach, 0, reach, ...(reach === 1 ? [-Math.log10(3), Math.log10(3)] : [])];
  const bar = (value, at) => ({
    x: [drawn[at]],
    y: [at],
    marker: { color: color(value), size: 9 },
    describe: () => [names[at], `${times(value)} to 1 ${value < 0 ? "against" : "for"} this pair`],
  });
  return plot({
    title: "What the evidence says",
    remark: "The odds multiply; rivals then share the probability.",
    x: {
      title: "← against · for →",
      range: [-1.12 * reach, 1.12 * reach],
      tickvals: marks,
      ticktext: marks.map((power) => `${times(power)}×`),
      tickangle: 0,
      zeroline: true,
    },
    y: {
      range: [-0.6, kinds.length - 0.4],
      tickvals: y,
      ticktext: names.map(tickOf),
      showgrid: false,
      showline: false,
    },
    under: drawn.map((value, at) => line([0, value], [at, at], color(value), { width: 9 })),
    points: x.map(bar),
  });
}
