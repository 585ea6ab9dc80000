// Finding features by name, m/z or RT.

import { replaceAddress } from "../common/address.js";
import { allItems } from "../common/api.js";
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
import { counted, filterInWords, fixed, inWords, ppm } from "../common/formatting.js";

const PAGE = 50;
const DEFAULT_PPM = 10;
const UNMATCHED = {
  no_candidate_in_mz: "No candidate in m/z",
  too_far_in_mz: "Too far in m/z",
  too_far_in_rt: "Too far in RT",
  lost_to_rival: "Lost to a rival",
  too_unsure: "Too unsure",
  rejected: "Rejected in review",
};

export const outcomeOf = ({ reason, n_datasets }) =>
  reason
    ? element("span.badge", UNMATCHED[reason] ?? inWords(reason))
    : element("span.badge.good", `Matched in ${n_datasets} tables`);

export function lookupView(run, query) {
  const { name, mz, ppm: tolerance, min_rt, max_rt, dataset, matched } = query;
  const wanted = { name, mz, ppm: tolerance, min_rt, max_rt, dataset, matched };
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
      later(() => (run.alignment ? foundInTables(run, { ...wanted }) : foundInStudy(run, wanted))),
    );
  }
  const form = element(
    "form.row.search",
    { role: "search", onsubmit: search },
    labelled("Name", input("name", { type: "search", placeholder: "Any part of it" })),
    labelled("m/z", number("mz")),
    labelled("± ppm", number("ppm", DEFAULT_PPM)),
    labelled("RT from (min)", number("min_rt")),
    labelled("RT to (min)", number("max_rt")),
    run.alignment && [
      labelled(
        "Table",
        menu("dataset", [
          ["", "any"],
          ...run.alignment.inputs.map((one) => [`${one.dataset}`, run.tableName(one.dataset)]),
        ]),
      ),
      labelled(
        "Outcome",
        menu("matched", [
          ["", "any"],
          ["true", "matched"],
          ["false", "not matched"],
        ]),
      ),
    ],
    element("button.primary", "Search"),
  );
  search();
  return card(null, form, results);
}

const featureLink = (address, name, fallback) => link(address, name || fallback);
const nothingFound = () =>
  element("p", { role: "status" }, "No feature fits. Try a wider tolerance, or fewer conditions.");

async function foundInTables(run, wanted) {
  const [place, alert, found] = [element("div"), alertBox(), []];
  const row = (one) => [
    featureLink(run.featureAddress(one.dataset, one.row), one.id || one.name || one.key, `Row ${one.row}`),
    run.tableName(one.dataset),
    fixed(one.mz, 4),
    fixed(one.rt, 2),
    one.adduct,
    one.feature_id,
    outcomeOf(one),
  ];
  async function readMore(cursor) {
    const { items, next } = await run.ask("features", {
      query: { ...wanted, ppm: wanted.mz ? wanted.ppm : null, limit: PAGE, cursor },
    });
    found.push(...items);
    const tally = element(
      "p.help",
      { role: "status" },
      next ? `The first ${found.length} features` : counted(found.length, "feature"),
    );
    const more =
      next &&
      button(
        "Show more",
        guarded(alert, () => readMore(next)),
      );
    const titles = ["Feature", "Table", "#m/z", "#RT (min)", "Adduct", "#Line", "Outcome"];
    fill(
      place,
      found.length ? [tally, table(titles, found.map(row)), element("div.row", more), alert] : nothingFound(),
    );
    if (cursor) place.querySelectorAll("tbody a")[found.length - items.length]?.focus();
  }
  await readMore(null);
  return place;
}

/** A harmonization of one table has no alignment to ask, so its features are searched here. */
async function foundInStudy(run, { name, mz, ppm: tolerance, min_rt, max_rt }) {
  run.features ??= await allItems(`${run.path}/features`);
  const fits = (one) =>
    (!name || one.name.toLowerCase().includes(name.toLowerCase())) &&
    (!mz || Math.abs(ppm(mz, one.mz)) <= (tolerance || DEFAULT_PPM)) &&
    (!min_rt || one.rt >= min_rt) &&
    (!max_rt || one.rt <= max_rt);
  const found = run.features.filter(fits);
  const row = (one) => [
    featureLink(run.address("feature", { id: one.feature_id }), one.name, `Feature ${one.feature_id}`),
    fixed(one.mz, 4),
    fixed(one.rt, 2),
    one.kept
      ? element("span.badge.good", "Kept")
      : quiet(one.reason.split(";").map(filterInWords).join("; ")),
  ];
  if (!found.length) return nothingFound();
  const tally = `${found.length > PAGE ? `The first ${PAGE} of ` : ""}${counted(found.length, "feature")}`;
  return [
    element("p.help", { role: "status" }, tally),
    table(["Feature", "#m/z", "#RT (min)", "Outcome"], found.slice(0, PAGE).map(row)),
  ];
}
