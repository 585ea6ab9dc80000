// Controls made from the API's schemas. Each calls `set` with a new value, or with undefined for the default.

import { button, choice, element, fill, prose } from "../common/dom.js";
import { inWords } from "../common/formatting.js";

// The contract states the defaults of a request in the descriptions.
const STATED_DEFAULT = /\s*Default: `(.*)`\.$/s;
const SCALARS = ["string", "number", "integer"];
const KIND_NAMES = {
  string: "a name…",
  number: "a number…",
  integer: "a number…",
  array: "a list…",
  object: "set…",
};
let lastId = 0;

const isNumeric = (schema) => ["number", "integer"].includes(schema.type);
const isNullable = (schema) => schema.anyOf?.some((one) => one.type === "null");
const isSection = (schema) => Boolean(schema.properties);

export class SchemaForm {
  constructor(schemas) {
    this.schemas = schemas;
  }

  /** The schema with its reference followed, and its default apart from its help text. */
  resolved({ $ref, ...own }) {
    const schema = { ...($ref && this.schemas[$ref.split("/").pop()]), ...own };
    const stated = STATED_DEFAULT.exec(schema.description ?? "");
    if (!stated) return schema;
    return {
      ...schema,
      default: JSON.parse(stated[1]),
      description: schema.description.slice(0, stated.index),
    };
  }

  /** A field for each property but those `except`ed. They write into `values`; `wordings` are options of `field`. */
  fields(schema, values, { except = [], wordings = {}, changed } = {}) {
    const shown = Object.entries(schema.properties).filter(
      ([name, one]) => !except.includes(name) && !("const" in one),
    );
    return shown.map(([name, property]) =>
      this.field(name, this.resolved(property), values, { changed, ...wordings[name] }),
    );
  }

  field(
    name,
    schema,
    values,
    { changed = () => {}, label = inWords(name), help = schema.description, control, words } = {},
  ) {
    // The default is spelt out, or a run that builds on another would take that one's value.
    const unset = schema.default ?? (isNullable(schema) ? null : undefined);
    const set = (value) => {
      values[name] = value === undefined ? unset : value;
      changed();
    };
    const made = (control ?? this.control).call(this, { ...schema, words }, values[name], set);
    const id = `field-${++lastId}`;
    const helpText = help && element("p.help", { id: `${id}-help` }, prose(help));
    const named = (place) => Object.assign(place.dataset, { name }) && place;
    if (isSection(schema))
      return named(element("details.section", element("summary", label), helpText, made));
    const input = made.matches("input, select, textarea")
      ? made
      : made.querySelector("input, select, textarea, button");
    input.id = id;
    if (help) input.setAttribute("aria-describedby", helpText.id);
    const title = element("div.name", element("label", { htmlFor: id }, label), element("code", name));
    return named(
      made.type === "checkbox"
        ? element("div.field.tick", made, title, helpText)
        : element("div.field", title, made, helpText),
    );
  }

  control(schema, value, set) {
    if (schema.anyOf || schema.oneOf || schema.enum) return this.union(schema, value, set);
    if (isSection(schema)) return this.section(schema, value, set);
    if (schema.prefixItems) return this.tuple(schema, value, set);
    if (schema.type === "array") return this.list(schema, value, set);
    if (schema.type === "object") return this.mapping(schema, value, set);
    if (schema.type !== "boolean") return scalar(schema, value, set);
    const checked = value ?? schema.default ?? false;
    return element("input", { type: "checkbox", checked, onchange: ({ target }) => set(target.checked) });
  }

  section(schema, value, set) {
    const values = { ...value };
    return element("div.fields", this.fields(schema, values, { changed: () => set(values) }));
  }

  /** Fixed values are chosen from a menu, and so is the kind of any other, which then gets its control. */
  union(schema, value, set) {
    const { fixed, kinds } = this.branches(schema);
    const fallback = schema.default ?? (fixed.includes(null) ? null : undefined);
    const onlyUnset = fixed.length === 0 || (fixed.length === 1 && fixed[0] === null && fallback === null);
    if (kinds.length === 1 && onlyUnset && !isSection(kinds[0])) {
      return this.control({ ...kinds[0], default: schema.default }, value ?? undefined, set);
    }
    const words = { null: fallback === null ? "not set" : "off", true: "yes", false: "no", ...schema.words };
    const word = (one) => words[one] ?? String(one);
    const kindName = (kind) =>
      kind.title && isSection(kind)
        ? `${kind.title.replace(/\B(?=[A-Z])/g, " ").toLowerCase()}…`
        : KIND_NAMES[kind.type];
    const options = [...fixed.map((one) => [one, word(one)]), ...kinds.map((kind) => [kind, kindName(kind)])];
    const optionOf = (one) => (fixed.includes(one) ? one : kinds.find((kind) => fits(kind, one)));
    const detail = element("div.detail");
    const showDetail = (option, given) => {
      const own = { ...option, default: option === optionOf(fallback) ? fallback : undefined };
      fill(detail, kinds.includes(option) && this.control(own, given, set));
      for (const input of detail.querySelectorAll(":scope > input")) input.ariaLabel = schema.title;
    };
    const chosen = optionOf(value === undefined ? fallback : value);
    if (chosen === undefined) options.unshift([undefined, "choose…"]);
    showDetail(chosen, value);
    const menu = choice(options, chosen, (option) => {
      set(kinds.includes(option) ? (isSection(option) ? {} : undefined) : option);
      showDetail(option);
    });
    return element("div.union", menu, detail);
  }

  branches(schema) {
    const all = (schema.anyOf ?? schema.oneOf ?? [schema]).map((branch) => this.resolved(branch));
    const valuesOf = (one) =>
      one.enum ?? ("const" in one ? [one.const] : { null: [null], boolean: [false, true] }[one.type]);
    let kinds = all.filter((one) => !valuesOf(one));
    const numbers = kinds.filter(isNumeric);
    if (numbers.length > 1) kinds = [{ type: "number" }, ...kinds.filter((one) => !isNumeric(one))];
    // A list of names does all that one name does.
    if (kinds.some((one) => one.items?.type === "string"))
      kinds = kinds.filter((one) => one.type !== "string");
    return { fixed: all.flatMap((one) => valuesOf(one) ?? []), kinds };
  }

  tuple(schema, value, set) {
    const values = [...(value ?? schema.default ?? [])];
    const part = (item, at) =>
      this.control({ ...this.resolved(item), default: schema.default?.[at] }, value?.[at], (one) => {
        values[at] = one ?? schema.default?.[at];
        set(values);
      });
    return element("div.row", schema.prefixItems.map(part));
  }

  list(schema, value, set) {
    const item = this.resolved(schema.items);
    if (SCALARS.includes(item.type)) return lines(schema, item, value, set);
    // In a list with an entry per table, an empty one must keep its place.
    const empty = isNullable(item) ? null : undefined;
    return repeated(
      value ?? schema.default ?? [],
      (one, setOne) => this.control(item, one, setOne),
      set,
      empty,
    );
  }

  mapping(schema, value, set) {
    const pair = {
      prefixItems: [
        { type: "string", title: "Name" },
        { title: "Value", ...schema.additionalProperties },
      ],
    };
    const setPairs = (pairs) => set(pairs && Object.fromEntries(pairs));
    return repeated(Object.entries(value ?? {}), (one, setOne) => this.tuple(pair, one, setOne), setPairs);
  }
}

function fits(kind, value) {
  if (value == null) return false;
  if (Array.isArray(value)) return kind.type === "array";
  if (typeof value !== "object") return typeof value === "number" ? isNumeric(kind) : kind.type === "string";
  return kind.type === "object" && (kind.required ?? []).every((name) => name in value);
}

/** Text that is no number is sent as it is, so that the server refuses it by name. */
function typed(schema, text) {
  return isNumeric(schema) && Number.isFinite(Number(text)) ? Number(text) : text;
}

function scalar(schema, value, set) {
  return element("input", {
    value: value ?? "",
    placeholder: schema.default ?? "",
    inputMode: isNumeric(schema) ? "decimal" : "text",
    spellcheck: false,
    oninput: ({ target }) => set(target.value.trim() ? typed(schema, target.value.trim()) : undefined),
  });
}

function lines(schema, item, value, set) {
  const [separator, joint] = isNumeric(item) ? [/[\s,;]+/, ", "] : ["\n", "\n"];
  const oninput = ({ target }) => {
    const entries = target.value
      .split(separator)
      .map((text) => text.trim())
      .filter(Boolean);
    set(entries.length ? entries.map((text) => typed(item, text)) : undefined);
  };
  const placeholder = schema.default?.join(joint) || (isNumeric(item) ? "1, 2, 3" : "One per line");
  return element("textarea", {
    rows: 2,
    value: [value ?? []].flat().join(joint),
    placeholder,
    spellcheck: false,
    oninput,
  });
}

function repeated(values, control, set, empty) {
  const entries = new Set();
  const report = () =>
    set([...entries].map((entry) => entry.value ?? empty).filter((one) => one !== undefined));
  const add = (value) => {
    const entry = { value };
    const remove = () => {
      entries.delete(entry);
      row.remove();
      adder.focus();
      report();
    };
    const setOne = (one) => {
      entry.value = one;
      report();
    };
    const row = element("div.entry", control(value, setOne), button("Remove", remove, { className: "link" }));
    entries.add(entry);
    list.append(row);
    return row;
  };
  const list = element("div");
  const addEmpty = () => {
    add().querySelector("input, select")?.focus();
    report();
  };
  const adder = button("Add", addEmpty, { className: "small" });
  values.forEach(add);
  return element("div", list, adder);
}
