// Building the page. Strings become text nodes, so no name in a table is ever read as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.flat().filter((child) => child || child === 0));
  return made;
}

export const quiet = (...children) => element("span", { className: "quiet" }, ...children);
export const count = (value) => value.toLocaleString("en");
export const fixed = (value, decimals) => value?.toFixed(decimals).replace(/^-(?=[0.]+$)/, "") ?? "–";
export const moment = (time) =>
  new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });

/** A message of the service, in which backticks mark names. */
export const prose = (message) =>
  message.split("`").map((piece, place) => (place % 2 ? element("code", {}, piece) : piece));

export function badge(verdict) {
  const sign = { good: "✓ ", doubtful: "! ", failed: "✕ " }[verdict] ?? "";
  return element("span", { className: `badge ${verdict}` }, sign + verdict);
}

/** An event handler that shows its failure in `place`, and ignores events while it is at work. */
export function guarded(place, work) {
  let busy = false;
  return async (event) => {
    event?.preventDefault();
    if (busy) return;
    const control = event?.submitter ?? event?.currentTarget;
    const alert = place.querySelector(":scope > .error");
    busy = true;
    control?.classList.add("busy");
    alert.replaceChildren();
    try {
      await work(event);
    } catch (error) {
      showError(place, error);
    } finally {
      busy = false;
      control?.classList.remove("busy");
    }
  };
}

export function showError(place, error) {
  const alert = place.querySelector(":scope > .error");
  alert.replaceChildren(...prose(error.message));
  alert.scrollIntoView({ block: "nearest" });
}

/** JavaScript would send 1.0 as 1, and to `min_datasets` those are opposites. */
function keepSpelling(name, value, context) {
  return name && typeof value === "number" && JSON.rawJSON ? JSON.rawJSON(context.source) : value;
}

export function jsonObject(text, what) {
  try {
    const value = JSON.parse(text.trim() || "{}", keepSpelling);
    if (value?.constructor === Object) return value;
  } catch {
    // The message below covers both faults.
  }
  throw new Error(`Write the ${what} as a JSON object, with names in double quotes.`);
}
