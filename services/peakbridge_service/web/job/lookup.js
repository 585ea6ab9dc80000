// Finding features: the lines of a harmonization's table, or the rows of an alignment's tables.

import { recall, remember, replaceAddress } from "../common/address.js";
import { call } from "../common/api.js";
import {
  alertBox,
  button,
  card,
  choice,
  element,
  fill,
  guarded,
  labelled,
  later,
  link,
  quiet,
  table,
} from "../common/dom.js";
import { counted, fixed, inWords, reasonsInWords } from "../common/formatting.js";

const PAGE = 50;
const DEFAULT_PPM = 10;

export const outcomeOf = ({ reason, n_datasets }) =>
  reason
    ? element("span.badge", inWords(reason))
    : element("span.badge.matched", `Matched in ${n_datasets} tables`);

export const fateOf = ({ kept }) =>
  kept
    ? element("span.badge.good", "In the final table")
    : element("span.badge.doubtful", "Not in the final table");

export function lookupView(run, query) {
  const outcome = run.isHarmonization ? "kept" : "matched";
  const fields = ["name", "mz", "ppm", "min_rt", "max_rt", "dataset", "row", "feature_id", outcome];
  const wanted = Object.fromEntries(fields.map((field) => [field, query[field]]));
  const results = element("div");
  const input = (field, more) =>
    element("input", {
      value: wanted[field] ?? "",
      oninput: ({ target }) => (wanted[field] = target.value.trim()),
      ...more,
    });
  const number = (field, placeholder = "") =>
    input(field, { type: "number", step: "any", min: 0, placeholder });
  const menu = (field, choices) =>
    choice(choices, wanted[field] ?? "", (value) => {
      wanted[field] = value;
      search();
    });
  function search(event) {
    event?.preventDefault();
    replaceAddress(run.address("lookup", wanted));
    fill(
      results,
      later(() => found(run, { ...wanted, ppm: wanted.mz ? wanted.ppm : null })),
    );
  }
  const form = element(
    "form.row.search",
    { role: "search", onsubmit: search },
    labelled("Name or key", input("name", { type: "search", placeholder: "Part of a name, or a whole key" })),
    labelled("m/z", number("mz")),
    labelled("± ppm", number("ppm", DEFAULT_PPM)),
    labelled("RT from (min)", number("min_rt")),
    labelled("RT to (min)", number("max_rt")),
    labelled(
      "Table",
      menu("dataset", [["", "any"], ...run.job.inputs.map((one) => [`${one.dataset}`, one.name])]),
    ),
    labelled("Row", input("row", { type: "number", min: 1 })),
    labelled("Feature id", input("feature_id", { type: "number", min: 1 })),
    labelled(
      run.isHarmonization ? "In the final table" : "Matched",
      menu(outcome, [
        ["", "any"],
        ["true", "yes"],
        ["false", "no"],
      ]),
    ),
    element("button.primary", "Search"),
  );
  search();
  return card(null, form, results);
}

async function found(run, query) {
  const ofLine = (one) => [
    link(run.lineAddress(one), one.name || one.label || `Feature ${one.feature_id}`),
    one.feature_id,
    fixed(one.mz, 4),
    fixed(one.rt, 2),
    [one.adduct, run.mode && quiet(one.polarity)],
    one.n_datasets,
    [fateOf(one), quiet(reasonsInWords(one.reason))],
  ];
  const ofRow = (one) => [
    link(run.featureAddress(one.dataset, one.row), one.id || one.name || one.key || `Row ${one.row}`),
    one.feature_id,
    fixed(one.mz, 4),
    fixed(one.rt, 2),
    one.adduct,
    `${run.tableName(one.dataset)}, row ${one.row}`,
    outcomeOf(one),
  ];
  const titles = [
    "Feature",
    "#Id",
    "#m/z",
    "#RT (min)",
    "Adduct",
    run.isHarmonization ? "#In tables" : "Table",
    "Outcome",
  ];
  const list = await pagedTable(
    `${run.path}/features`,
    query,
    "feature",
    titles,
    run.isHarmonization ? ofLine : ofRow,
  );
  return (
    list ?? element("p", { role: "status" }, "No feature fits. Try a wider tolerance, or fewer conditions.")
  );
}

/** The rows of a route as a table that grows on demand, and is as long again after Back. It is null if there are none. */
export async function pagedTable(route, query, noun, titles, rowOf) {
  const [place, alert, rows] = [element("div.listing"), alertBox(), []];
  const memory = `rows of ${JSON.stringify(query)}`;
  async function readMore(cursor, limit = PAGE) {
    const { items, next } = await call(route, { query: { ...query, limit, cursor } });
    rows.push(...items);
    const tally = element("p.help", { role: "status" }, next && "The first ", counted(rows.length, noun));
    const more =
      next &&
      button(
        "Show more",
        guarded(alert, () => readMore(next)),
      );
    fill(place, tally, table(titles, rows.map(rowOf)), element("div.row", more), alert);
    if (!cursor) return;
    remember(memory, rows.length);
    place.querySelectorAll("tbody tr")[rows.length - items.length]?.querySelector("a")?.focus();
  }
  await readMore(null, recall(memory));
  return rows.length ? place : null;
}
