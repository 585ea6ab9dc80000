// The parameters of a run: the few that matter in front, and the rest as the schema has them.

import { choice, element, fill } from "../common/dom.js";
import { SchemaForm } from "./schema_form.js";

const METHODS = { auto: "AutoParams", classic: "ClassicParams" };
const FOR_EVERY_METHOD = ["min_datasets", "reference", "carry_names", "keep_blanks"];
const NORMALIZATIONS = {
  null: "no",
  pqn: "by quotients (PQN)",
  median: "by median",
  total: "by total signal",
};
const IMPUTATIONS = { null: "no", half_minimum: "with half the minimum", knn: "from the nearest samples" };

/** A fraction that is shown and typed as a percentage. With `emptyIsOff`, the default is spelt out. */
const asPercent = (emptyIsOff) => (schema, value, set) => {
  const shown = (fraction) => (fraction == null ? "" : Number((100 * fraction).toPrecision(10)));
  const oninput = ({ target }) => {
    const empty = emptyIsOff ? null : undefined;
    set(target.value === "" ? empty : Number((target.value / 100).toPrecision(10)));
  };
  const placeholder = emptyIsOff ? "no limit" : shown(schema.default);
  const max = shown(schema.maximum);
  const input = element("input", { type: "number", step: "any", min: 0, max, placeholder, oninput });
  input.value = shown(value === undefined ? schema.default : value);
  return element("div.unit", input, "%");
};

const fewestTables = (names) => (schema, value, set) => {
  const counts = Array.from({ length: Math.max(1, names.length - 2) }, (_, at) => [
    at + 2,
    `at least ${at + 2} tables`,
  ]);
  const choices = [[1, "any table"], ...counts, ["all", "every table"]];
  const chosen = value ?? schema.default;
  if (!choices.some(([one]) => one === chosen))
    choices.push([chosen, chosen < 1 ? `${100 * chosen}% of the tables` : `at least ${chosen} tables`]);
  return choice(choices, chosen, set);
};

/** By name, so that the choice outlasts a change in the tables' order. */
const oneTable = (names) => (_, value, set) => {
  const chosen = typeof value === "number" ? names[value - 1] : value;
  const offered = new Set([...names, ...(chosen ? [chosen] : [])]);
  return choice([[null, "not set"], ...[...offered].map((name) => [name, name])], chosen ?? null, set);
};

const FRONT = {
  alignment: (names) => ({
    max_fdr: {
      label: "Wrong matches to tolerate",
      help: "Lower gives fewer but surer matches.",
      control: asPercent(false),
    },
    min_datasets: { label: "Keep features that are in", help: null, control: fewestTables(names) },
    carry_names: { label: "Pass compound names on", help: "A feature takes the name that its partner has." },
  }),
  correction: () => ({
    normalize: {
      label: "Normalize the samples",
      help: "For samples that differ in concentration, such as urine.",
      words: NORMALIZATIONS,
    },
    randomized: { label: "The run order was randomized", help: "Study samples then help to fit the drift." },
  }),
  quality: () => ({
    max_rsd: {
      label: "Highest RSD in the QCs",
      help: "Judged after the correction.",
      control: asPercent(true),
    },
    impute: { label: "Fill missing values", help: null, words: IMPUTATIONS },
  }),
};

/** `settings.params` has a section per step, and `settings.off` names the steps to skip. */
export function parameterForm(models, settings, tableNames, isMatched) {
  const form = new SchemaForm(models);
  const fields = (step, model, ...further) => {
    const values = settings.params[step];
    const front = Object.entries(FRONT[step](tableNames())).filter(
      ([name]) => name in models[model].properties,
    );
    const wordings = { reference: { control: oneTable(tableNames()) } };
    const rest = form.fields(models[model], values, { except: front.map(([name]) => name), wordings });
    return [
      front.map(([name, wording]) => form.field(name, form.property(model, name), values, wording)),
      element("details", element("summary", "More settings"), element("div.fields", further, rest)),
    ];
  };

  const matching = element("fieldset.fields", { disabled: isMatched });
  function showMatching() {
    const values = settings.params.alignment;
    const control = () =>
      choice(
        [
          ["auto", "auto: learns its own tolerances"],
          ["classic", "classic: as in metabCombiner"],
        ],
        values.method ?? "auto",
        (method) => {
          const shared = Object.entries(values).filter(([name]) => FOR_EVERY_METHOD.includes(name));
          settings.params.alignment = { ...Object.fromEntries(shared), method };
          showMatching();
          matching.querySelector("details").open = true;
          matching.querySelector("details select").focus();
        },
      );
    fill(
      matching,
      fields("alignment", METHODS[values.method ?? "auto"], form.field("method", {}, values, { control })),
    );
  }
  showMatching();

  const optional = (step, model, title) => {
    const body = element("fieldset.fields", { disabled: settings.off.has(step) }, fields(step, model));
    const onchange = ({ target }) => {
      settings.off[target.checked ? "delete" : "add"](step);
      body.disabled = !target.checked;
    };
    return element(
      "div",
      element(
        "h3",
        element("label", element("input", { type: "checkbox", checked: !body.disabled, onchange }), title),
      ),
      body,
    );
  };
  const node = element(
    "div.steps",
    element("div", element("h3", "Match features"), matching),
    optional("correction", "CorrectionParams", "Correct drift and batches"),
    optional("quality", "QualityParams", "Filter by quality"),
  );
  return { node, showMatching };
}

/** What the form starts from: nothing, or the parameters of an earlier job. */
export function settingsOf(kind, job) {
  const given = structuredClone(kind === "alignments" ? { alignment: job.params } : (job?.params ?? {}));
  const steps = Object.keys(FRONT);
  return {
    name: "",
    params: Object.fromEntries(steps.map((step) => [step, given[step] ?? {}])),
    off: new Set(steps.filter((step) => given[step] === null)),
  };
}

export function paramsFor(kind, { params, off }) {
  if (kind === "alignments") return params.alignment;
  return Object.fromEntries(
    Object.entries(params).map(([step, values]) => [step, off.has(step) ? null : values]),
  );
}
