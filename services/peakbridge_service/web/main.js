// Shows the view that the address names, and asks for a key when the server wants one.

import { currentAddress, replaceAddress } from "./common/address.js";
import { call, useKey } from "./common/api.js";
import { byId, guarded, later } from "./common/dom.js";
import { jobView } from "./job/view.js";
import { jobsView } from "./jobs.js";
import { retryUnread } from "./start/draft.js";
import { startView } from "./start/view.js";

const keyForm = byId("key-form");
let leaving = new AbortController();

/** A view's `signal` tells it to stop polling and listening. */
function show() {
  const released = /^#(\w+)$/.exec(location.hash); // Release 0.1.0 named an alignment like this.
  if (released) replaceAddress(`#/alignments/${released[1]}`);
  leaving.abort();
  leaving = new AbortController();
  const address = currentAddress();
  const views = { jobs: jobsView, alignments: jobView, harmonizations: jobView };
  const view = Object.hasOwn(views, address.path[0]) ? views[address.path[0]] : startView;
  const here = new Map([
    [startView, "#/new"],
    [jobsView, "#/jobs"],
  ]).get(view);
  for (const link of document.querySelectorAll("#masthead nav a")) {
    link.ariaCurrent = link.hash === here ? "page" : null;
  }
  const { signal } = leaving;
  byId("view").replaceChildren(later(() => view(address, signal)));
  if (keyForm.hidden) byId("view").focus({ preventScroll: true });
  scrollTo(0, 0);
}

function askForKey() {
  keyForm.hidden = false;
  byId("key").focus();
}

async function tryKey() {
  const key = byId("key").value.trim();
  if (/[^!-~]/.test(key)) throw new Error("That is not a key. Copy it again, with nothing around it.");
  useKey(key);
  await call("datasets", { query: { limit: 1 } });
  keyForm.reset();
  keyForm.hidden = true;
  retryUnread();
  show();
}

keyForm.addEventListener("submit", guarded(keyForm.querySelector(".error"), tryKey));
byId("change-key").addEventListener("click", askForKey);
document.addEventListener("keyneeded", askForKey);
addEventListener("hashchange", show);
// A file that is dropped on any view would otherwise take the page's place.
for (const type of ["dragover", "drop"]) {
  addEventListener(type, (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
}
show();
