// A study's parameters: the few that matter in front, and the rest as the server's schemas have them.
// The form shows the pending parameters laid over the latest version's, and saves each one as it is typed.

import { choice, element, errorNote, fill } from "../common/dom.js";
import { inWords, labelOf } from "../common/formatting.js";
import { SchemaForm } from "./schema_form.js";

const METHODS = { auto: "auto: learns its own tolerances", classic: "classic: as in metabCombiner" };
const NORMALIZATIONS = {
  null: "no",
  pqn: "by quotients (PQN)",
  median: "by median",
  total: "by total signal",
};
const IMPUTATIONS = { null: "no", half_minimum: "with half the minimum", knn: "from the nearest samples" };

const same = (one, other) => JSON.stringify(one ?? null) === JSON.stringify(other ?? null);
const times = (factor, number) => Number((factor * number).toPrecision(10));

/** A fraction that is shown and typed as a percentage. With `emptyIsOff`, the default is spelt out. */
const asPercent = (emptyIsOff) => (schema, value, set) => {
  const shown = (fraction) => (typeof fraction === "number" ? times(100, fraction) : (fraction ?? ""));
  const oninput = ({ target }) => {
    const [text, empty] = [target.value.trim(), emptyIsOff ? null : undefined];
    const number = Number(text.replace(",", ".").replace(/%$/, "") || NaN);
    set(text === "" ? empty : Number.isFinite(number) ? times(0.01, number) : text);
  };
  const placeholder = emptyIsOff ? "no limit" : shown(schema.default);
  const input = element("input", { inputMode: "decimal", placeholder, oninput });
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
    max_fdr: { help: "Lower gives fewer but surer matches.", control: asPercent(false) },
    min_datasets: { help: null, control: fewestTables(names) },
    carry_names: { help: "A feature takes the name that its partner has." },
  }),
  correction: () => ({
    normalize: { help: "For samples that differ in concentration, such as urine.", words: NORMALIZATIONS },
    randomized: { help: "Study samples then help to fit the drift." },
  }),
  quality: () => ({
    max_rsd: { help: "Judged after the correction.", control: asPercent(true) },
    impute: { help: null, words: IMPUTATIONS },
  }),
};

/** Sets one pending parameter. One that is as the latest version has it is no change. */
function setParameter(params, step, name, value, inherited) {
  params[step] ??= {};
  if (same(value, inherited)) delete params[step][name];
  else params[step][name] = value;
}

/** The schema of a step; for the alignment, that of one method. */
function modelOf(form, step, method) {
  const { kinds } = form.branches(form.resolved(form.schemas.HarmonizationParams.properties[step]));
  return kinds.find((kind) => step !== "alignment" || kind.properties.method.const === method);
}

/** A job has every default spelt out, but a limit that is spelt out counts as one that the user insists on. */
export function withoutDefaults(schemas, params) {
  const form = new SchemaForm(schemas);
  const chosen = ([step, values]) => {
    const { properties } = modelOf(form, step, values?.method);
    const isChosen = ([name, value]) =>
      (step === "alignment" && name === "method") ||
      (name in properties &&
        !("const" in properties[name]) &&
        !same(value, form.resolved(properties[name]).default));
    return [step, values && Object.fromEntries(Object.entries(values).filter(isChosen))];
  };
  const sections = Object.entries(params).map(chosen);
  return Object.fromEntries(
    sections.filter(([step, values]) => (values ? !same(values, {}) : step in FRONT)),
  );
}

export class SettingsForm {
  node = element("div.settings");

  constructor(study, schemas) {
    Object.assign(this, { study, form: new SchemaForm(schemas) });
    this.sections = schemas.HarmonizationParams.properties;
  }

  /** Draws the form anew only if something other than typing in it has changed what it shows. */
  update(tableNames) {
    const { change, definition, unsaved } = this.study;
    const context = [definition?.harmonization, tableNames];
    if (!this.params || (!unsaved && !(same(change.params, this.params) && same(context, this.context)))) {
      Object.assign(this, {
        context,
        tableNames,
        base: definition?.params ?? {},
        params: structuredClone(change.params),
      });
      this.draw();
    }
    if (!unsaved) this.showRefusals();
  }

  edit(work) {
    const tidily = (params) => {
      work(params);
      // An empty section asks for nothing, unless it turns a step on again.
      for (const step of Object.keys(params))
        if (same(params[step], {}) && this.base[step] !== null) delete params[step];
    };
    tidily(this.params);
    this.study.attempt((change) => tidily(change.params));
  }

  /** Values of another method, or of a step that is off, are no part of the study. The browser keeps them. */
  setAside(what, values) {
    const key = `peakbridge-${this.study.id}-${what}`;
    if (values) localStorage.setItem(key, JSON.stringify(values));
    return JSON.parse(localStorage.getItem(key));
  }

  get baseMethod() {
    return this.base.alignment?.method ?? "auto";
  }

  get method() {
    return this.params.alignment?.method ?? this.baseMethod;
  }

  draw() {
    const places = (selector) => [...this.node.querySelectorAll(selector)].map((one) => [placeOf(one), one]);
    const open = new Set(places("details[open]").map(([place]) => place));
    const [focused] = places(":focus")[0] ?? [];
    const further = Object.keys(this.sections).filter((name) => !FRONT[name]);
    const titled = (step) => [element("h3", labelOf(step)), element("div.fields", this.fields(step))];
    fill(
      this.node,
      element(
        "div.steps",
        named("alignment", titled("alignment")),
        ["correction", "quality"].map((step) => this.optional(step)),
      ),
      element(
        "details",
        element("summary", further.map(labelOf).join(" · ")),
        element(
          "div.steps",
          further.map((step) => named(step, titled(step))),
        ),
      ),
    );
    for (const [place, details] of places("details")) details.open = open.has(place);
    new Map(places("input, select, textarea").reverse()).get(focused)?.focus({ preventScroll: true });
  }

  fields(step) {
    const model = modelOf(this.form, step, this.method);
    const inherited = this.base[step] ?? {};
    const values = structuredClone({ ...inherited, ...this.params[step] });
    const front = FRONT[step]?.(this.tableNames) ?? {};
    const wordings = {
      ...front,
      ...(step === "alignment" && { reference: { control: oneTable(this.tableNames) } }),
    };
    const field = (name) => {
      const schema = this.form.resolved(model.properties[name]);
      const before = name in inherited ? inherited[name] : schema.default;
      const changed = () => {
        const value = structuredClone(values[name]);
        this.edit((params) => setParameter(params, step, name, value, before));
      };
      const label = front[name] ? labelOf(name) : inWords(name);
      return this.form.field(name, schema, values, { changed, label, ...wordings[name] });
    };
    const names = Object.keys(model.properties).filter((name) => !("const" in model.properties[name]));
    if (!FRONT[step]) return names.map(field);
    const control = () => choice(Object.entries(METHODS), this.method, (method) => this.switchTo(method));
    const rest = [
      step === "alignment" && this.form.field("method", {}, {}, { control }),
      names.filter((name) => !front[name]).map(field),
    ];
    return [
      Object.keys(front)
        .filter((name) => names.includes(name))
        .map(field),
      element("details", element("summary", "More settings"), element("div.fields", rest)),
    ];
  }

  switchTo(method) {
    const [own, other] = [this.method, method].map((one) => modelOf(this.form, "alignment", one).properties);
    const only = (values, isKept) =>
      Object.fromEntries(Object.entries(values ?? {}).filter(([name]) => isKept(name)));
    const shown = { ...this.base.alignment, ...this.params.alignment };
    this.setAside(
      this.method,
      only(shown, (name) => name in own && !(name in other)),
    );
    const wanted = {
      ...only(this.params.alignment, (name) => name in other),
      ...this.setAside(method),
      method,
    };
    const inherited = method === this.baseMethod ? { ...this.base.alignment, method } : {};
    const changed = only(wanted, (name) => !(name in inherited && same(wanted[name], inherited[name])));
    this.edit((params) => (params.alignment = structuredClone(changed)));
    this.draw();
  }

  optional(step) {
    const isOn = (step in this.params ? this.params : this.base)[step] !== null;
    const onchange = () => {
      const kept = this.setAside(step, isOn && (this.params[step] ?? {})) ?? {};
      this.edit((params) => {
        params[step] = isOn ? null : structuredClone(kept);
        if (isOn && this.base[step] === null) delete params[step];
      });
      this.draw();
    };
    const tick = element("input", { type: "checkbox", checked: isOn, onchange });
    return named(step, [
      element("h3", element("label", tick, labelOf(step))),
      isOn ? element("div.fields", this.fields(step)) : element("p.help", "This step is turned off."),
    ]);
  }

  /** Each stands at the deepest control that its path names. */
  showRefusals() {
    const refusals = this.study.refusals("params");
    for (const old of this.node.querySelectorAll(".error")) old.remove();
    for (const old of this.node.querySelectorAll("[aria-invalid]")) old.ariaInvalid = null;
    for (const { path, detail } of refusals) {
      const deeper = (place, name) => place.querySelector(`[data-name="${CSS.escape(name)}"]`) ?? place;
      const place = path.reduce(deeper, this.node);
      const isField = place.matches(".field");
      place.append(errorNote(isField ? causeIn(detail, path.at(-1), place.querySelector(".unit")) : detail));
      if (isField) place.querySelector("input, select, textarea")?.setAttribute("aria-invalid", "true");
      for (let fold = place.closest("details"); fold; fold = fold.parentElement.closest("details"))
        fold.open = true;
    }
  }
}

function named(name, content) {
  const made = element("div", content);
  made.dataset.name = name;
  return made;
}

/** Where a control is in the form, in terms that outlast a new drawing. */
function placeOf(control) {
  const place = control.closest("[data-name]");
  return place ? `${placeOf(place.parentElement)}/${place.dataset.name}` : "";
}

/** At its control, a refusal needs no address, and speaks in the control's unit. */
function causeIn(detail, name, isPercent) {
  const own = detail.split(/; (?=[\w.\-[\]']+: )/).find((part) => part.includes(`${name}: `)) ?? detail;
  const cause = own
    .replace(/^([\w.\-[\]']+: )+/, "")
    .replace(/^Input should/, "This must")
    .replace(/a valid (number|integer).*/, (_, kind) => (kind === "number" ? "a number" : "a whole number"));
  return isPercent
    ? cause.replace(/(?<=(than|equal to) )\d+(\.\d+)?/g, (number) => `${times(100, number)}%`)
    : cause;
}
