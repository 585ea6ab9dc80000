// Building the page. Strings become text nodes, so no name in a table is ever read as markup.

import { LABELS } from "./formatting.js";

export const byId = (id) => document.getElementById(id);

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

/** `tag` may carry classes, as in "p.quiet". Children that are false, null or "" are left out. */
export function element(tag, ...children) {
  const [name, ...classes] = tag.split(".");
  const made = document.createElement(name);
  for (const [key, value] of Object.entries(children[0]?.constructor === Object ? children.shift() : {})) {
    // As a property, a handler that happens to return false would cancel its event.
    if (key.startsWith("on")) made.addEventListener(key.slice(2), value);
    else made[key] = value;
  }
  if (classes.length) made.classList.add(...classes);
  made.append(...present(children));
  return made;
}

export const fill = (parent, ...children) => parent.replaceChildren(...present(children));
export const quiet = (...children) => element("span.quiet", ...children);
export const link = (href, ...children) => element("a", { href }, ...children);
export const button = (text, onclick, more = {}) =>
  element("button", { type: "button", onclick, ...more }, text);
export const labelled = (text, control) => element("label.labelled", element("span", text), control);
export const card = (title, ...children) =>
  element("section.card", title && element("h2", title), ...children);
export const alertBox = () => element("p.error", { role: "alert" });

/** A message of the service, in which backticks mark names. One that has a control goes by its label. */
export function prose(message) {
  const named = (name) => {
    const key = [name, name.split(".").at(-1), name.split(".")[0]].find((one) => Object.hasOwn(LABELS, one));
    const isStep = ["alignment", "correction", "quality"].includes(key) && key !== name;
    return key && !isStep ? `“${LABELS[key]}”` : element("code", name);
  };
  return message.split("`").map((piece, place) => (place % 2 ? named(piece) : piece));
}

export const errorNote = (message) => element("p.error", { role: "alert" }, prose(message));

export function badge(verdict) {
  const sign = { good: "✓ ", doubtful: "! ", failed: "✕ " }[verdict] ?? "";
  return element(`span.badge.${verdict}`, sign + verdict);
}

/** `choices` are pairs of a value, of any type, and its text. */
export function choice(choices, chosen, onChoice, more = {}) {
  const options = choices.map(([value, text]) => element("option", { selected: value === chosen }, text));
  const select = element("select", more, options);
  select.addEventListener("change", () => onChoice(choices[select.selectedIndex][0]));
  return select;
}

export function filePicker(text, onFiles, more = {}) {
  const onchange = ({ target }) => {
    const files = [...target.files];
    target.value = "";
    if (files.length) onFiles(files);
  };
  return element("label.button", text, element("input.unseen", { type: "file", onchange, ...more }));
}

/** A title that starts with "#" marks a column of numbers. A row is its cells, or `{cells, ...properties}`. */
export function table(titles, rows) {
  const cell = (tag, content, at) => element(titles[at].startsWith("#") ? `${tag}.number` : tag, content);
  const line = (row) => {
    const { cells, ...properties } = Array.isArray(row) ? { cells: row } : row;
    return element(
      "tr",
      properties,
      cells.map((content, at) => cell("td", content, at)),
    );
  };
  const head = element(
    "tr",
    titles.map((title, at) => cell("th", title.replace(/^#/, ""), at)),
  );
  return element("div.scroll", element("table", element("thead", head), element("tbody", rows.map(line))));
}

/** Figures, each as its label, its value and a remark. Those without a value are left out. */
export function tiles(figures) {
  const tile = ([label, value, remark]) =>
    value != null && element("div", element("dt", label), element("dd", value), element("dd.quiet", remark));
  return element("dl.tiles", figures.map(tile));
}

/** A place that fills with what `make` gives, or with why it cannot. */
export function later(make) {
  const place = element("div.later", { ariaBusy: "true" });
  const failed = (error) => {
    if (error.name === "AbortError" || error.code === "missing_key") return;
    if (!error.code && !error.passing) reportError(error);
    fill(place, errorNote(error.message));
  };
  Promise.resolve()
    .then(make)
    .then((content) => fill(place, content), failed)
    .finally(() => (place.ariaBusy = null));
  return place;
}

/** An event handler that shows its failure in `alert`, and ignores events while it is at work. */
export function guarded(alert, work) {
  let busy = false;
  return async (event, ...more) => {
    event?.preventDefault?.();
    if (busy) return;
    const control = event?.submitter ?? event?.currentTarget;
    busy = true;
    control?.classList?.add("busy");
    fill(alert);
    try {
      await work(event, ...more);
    } catch (error) {
      fill(alert, prose(error.message));
      alert.scrollIntoView({ block: "nearest" });
    } finally {
      busy = false;
      control?.classList?.remove("busy");
    }
  };
}

/** Fills `parent` anew, and gives the focus back to the control with the same `name`. */
export function refill(parent, ...children) {
  const focused = parent.contains(document.activeElement) && document.activeElement;
  fill(parent, ...children);
  if (!focused || focused === document.activeElement) return;
  const twin = focused.name && parent.querySelector(`[name="${CSS.escape(focused.name)}"]:enabled`);
  (twin || Object.assign(parent, { tabIndex: -1 })).focus({ preventScroll: true });
}

/** A modal form. It closes once `apply` has succeeded. */
export function openDialog(title, content, apply, { besideButtons, verb = "Apply", isSmall } = {}) {
  const alert = alertBox();
  const onsubmit = guarded(alert, async () => {
    await apply();
    dialog.close();
  });
  const actions = element(
    "div.row.centred.end",
    besideButtons,
    button("Cancel", () => dialog.close()),
    element("button.primary", verb),
  );
  const form = element(
    "form",
    { onsubmit },
    element("h2", title),
    element("div.content", content),
    alert,
    actions,
  );
  const dialog = element(
    isSmall ? "dialog.narrow" : "dialog",
    { ariaLabel: title, onclose: () => dialog.remove() },
    form,
  );
  document.body.append(dialog);
  dialog.showModal();
}
