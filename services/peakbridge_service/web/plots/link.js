// The plots of one table's alignment onto another, from the route `plot-data`.

import { go } from "../common/address.js";
import { count, fixed, percent, ppm } from "../common/formatting.js";
import { COLOURS, line, plot, shortened } from "./plot.js";
import { rangeOf } from "./downsampling.js";

const BAND = "rgba(86, 180, 233, 0.25)";

/** The names of a link's two sides. Either can be several tables. */
export function sideNames(run, pairs) {
  const name = (datasets) =>
    new Set(datasets).size === 1 ? shortened(run.tableName(datasets[0])) : "the other tables";
  return [name(pairs.dataset_x), name(pairs.dataset_y)];
}

export function matchPoints(run, matches, x, y, more = {}) {
  const side = (s, at) =>
    `${run.tableName(matches[`dataset_${s}`][at])}, row ${matches[`row_${s}`][at]}: m/z ${fixed(matches[`mz_${s}`][at], 4)} at ${fixed(matches[`rt_${s}`][at], 2)} min`;
  return {
    x,
    y,
    marker: { color: COLOURS.blue, size: x.length > 500 ? 4 : 6, opacity: x.length > 500 ? 0.45 : 0.75 },
    describe: (at) => [
      matches.id_x[at] || matches.id_y[at] || `m/z ${fixed(matches.mz_x[at], 4)}`,
      side("x", at),
      side("y", at),
    ],
    open: (at) => go(run.featureAddress(matches.dataset_x[at], matches.row_x[at])),
    ...more,
  };
}

export function band(x, lower, upper) {
  const outline = line([...x, ...x.toReversed()], [...lower, ...upper.toReversed()], BAND, { width: 0 });
  return { ...outline, fill: "toself", fillcolor: BAND };
}

export function linkPlots(run, { matches, curve }) {
  const [xName, yName] = sideNames(run, matches);
  const along = { title: `RT in ${xName} (min)` };
  const less = (values, base) => values.map((value, at) => value - base[at]);
  const residuals = less(matches.rt_y, matches.rt_projected);
  const errors = matches.mz_x.map((mz, at) => ppm(mz, matches.mz_y[at]));
  const usual = (values) => rangeOf(values, { tail: 0.005, room: 0.3 });
  const reach = Math.max(...usual(residuals).map(Math.abs));
  const level = { zeroline: true, zerolinecolor: COLOURS.ink };
  return [
    plot({
      title: "Retention time curve",
      remark: curve
        ? "Each point is a match. They should follow the line."
        : "Each point is a match. No curve relates the RTs.",
      x: along,
      y: { title: `RT in ${yName} (min)` },
      under: curve ? [band(curve.rt, curve.rt_lower, curve.rt_upper)] : [],
      points: [matchPoints(run, matches, matches.rt_x, matches.rt_y)],
      over: curve ? [line(curve.rt, curve.rt_projected, COLOURS.orange, { width: 1.2 })] : [],
    }),
    curve &&
      plot({
        title: "Distance from the curve",
        isCropped: true,
        remark: "The band is where 95% of true partners are expected.",
        x: along,
        y: { title: "RT less projected RT (min)", range: [-reach, reach], ...level },
        under: [
          band(curve.rt, less(curve.rt_lower, curve.rt_projected), less(curve.rt_upper, curve.rt_projected)),
        ],
        points: [matchPoints(run, matches, matches.rt_x, residuals)],
      }),
    plot({
      title: "Mass error",
      isCropped: true,
      remark: "A narrow cloud is good, even if it is off zero.",
      x: { title: `m/z in ${xName}` },
      y: { title: `Difference in ${yName} (ppm)`, range: usual(errors), ...level },
      points: [matchPoints(run, matches, matches.mz_x, errors)],
    }),
  ];
}

/** `counts` are the matches by `max_fdr`; `chosen` is the run's own, and `matches` what the result has. */
export function fdrPlot(counts, chosen, matches) {
  const limits = Object.keys(counts)
    .map(Number)
    .sort((one, other) => one - other);
  const [x, y] = [limits.map((limit) => 100 * limit), limits.map((limit) => counts[limit])];
  const describe = (at) => [`${count(y[at])} matches`, `if ${percent(limits[at], 0)} may be wrong`];
  const differs = chosen in counts && counts[chosen] !== matches;
  const apart = ` It counts ${count(counts[chosen])} there, table by table; joining the tables and any review make that ${count(matches)}.`;
  const now = 100 * chosen;
  return plot({
    title: "Matches at other limits",
    remark: `The dashed line is this run's limit.${differs ? apart : ""}`,
    x: { title: "Wrong matches tolerated (%)", range: [0, 1.06 * Math.max(now, ...x)] },
    y: { title: "Matches", range: [0, 1.12 * Math.max(1, ...y)], tickformat: "," },
    under: [
      line(x, y, COLOURS.blue),
      line([now, now], [0, 2 * Math.max(1, ...y)], COLOURS.grey, { dash: "dash" }),
    ],
    points: [
      {
        x,
        y,
        marker: { color: COLOURS.blue, size: 9 },
        describe,
      },
    ],
  });
}

/** In place of `fdrPlot`, for a result without those counts. */
export function scorePlot(run, matches) {
  return plot({
    title: "Scores of the matches",
    remark: "A pair that agrees perfectly scores 1.",
    x: { title: `RT in ${sideNames(run, matches)[0]} (min)` },
    y: { title: "Score" },
    points: [matchPoints(run, matches, matches.rt_x, matches.score)],
  });
}
