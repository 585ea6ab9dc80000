// The head of a study's or a run's pages: its name, renaming and deleting it, and the tabs.

import { addressOf, go } from "./address.js";
import { call } from "./api.js";
import { button, element, fill, labelled, link, openDialog } from "./dom.js";

const TABS = { "": "Result", changes: "Changes", lookup: "Look up", review: "Review", onward: "Download" };

/** `path` is the route of the study or the run, and `noun` says which it is. */
export function heading({ path, noun, name, loss }, ...facts) {
  const title = element("h1");
  const showName = (text) => {
    fill(title, text);
    document.title = `${text} · Peakbridge`;
  };
  function rename() {
    const input = element("input", { value: title.textContent, required: true, maxLength: 200 });
    const apply = async () => {
      if (!input.value.trim()) throw new Error("Type a name.");
      showName((await call(path, { method: "PATCH", json: { name: input.value.trim() } })).name);
    };
    openDialog(`Rename this ${noun}`, labelled("Name", input), apply, { verb: "Rename", isSmall: true });
    input.select();
  }
  function remove() {
    const apply = () => call(path, { method: "DELETE" }).then(() => go("#/"));
    const warning = element("p", `${loss} This cannot be undone. The uploaded tables stay on the server.`);
    openDialog(`Delete ${title.textContent}?`, warning, apply, { verb: `Delete the ${noun}`, isSmall: true });
  }
  showName(name);
  const action = (text, work) => button(text, work, { className: "link", ariaLabel: `${text} this ${noun}` });
  return element(
    "div.row.title",
    title,
    facts,
    element("div.actions", action("Rename", rename), action("Delete", remove)),
  );
}

export function studyHeading({ id, name }, ...facts) {
  const loss = "All its versions, decisions and pending changes go, and with them its feature ids.";
  return heading({ path: `studies/${id}`, noun: "study", name, loss }, ...facts);
}

/** `job` is the result that the tabs lead to, if there is one, and `addressOfTab` gives their addresses. */
export function tabs(studyId, job, addressOfTab, shown, ...more) {
  const tab = (name, address, text) =>
    Object.assign(link(address, text), { ariaCurrent: name === shown ? "page" : null });
  const has = { changes: job?.version_number > 1, review: job?.alignments?.length !== 0 };
  return element(
    "nav.tabs",
    { ariaLabel: "Views" },
    studyId && tab("study", addressOf(`studies/${studyId}`), "Study"),
    job &&
      Object.entries(TABS).map(([name, text]) => (has[name] ?? true) && tab(name, addressOfTab(name), text)),
    element("span.grow"),
    more,
  );
}
