// Shows the view that the address names.

import { currentAddress, recall, remember, replaceAddress } from "./common/address.js";
import { call } from "./common/api.js";
import { byId, later } from "./common/dom.js";
import { TERMS } from "./common/formatting.js";
import { homeView } from "./home.js";
import { jobView } from "./job/view.js";
import { offerKeyForm, showProject } from "./key.js";
import { newStudyView, studyView } from "./study/view.js";

const VIEWS = { new: newStudyView, studies: studyView, alignments: jobView, harmonizations: jobView };
let leaving = new AbortController();

/** Release 0.1.0 named an alignment by its bare id, and 0.2.0 went on from a run under `new`. */
function followReleasedAddress() {
  const { path, query } = currentAddress();
  const earlier = path[0] === "new" && (query.like ?? query.onto);
  if (/^#\w+$/.test(location.hash)) replaceAddress(`#/alignments/${path[0]}`);
  else if (earlier) replaceAddress(`#/${earlier}/onward`);
}

/** A view's `signal` tells it to stop polling and listening. */
function show() {
  followReleasedAddress();
  leaving.abort();
  leaving = new AbortController();
  const [address, { signal }] = [currentAddress(), leaving];
  const view = Object.hasOwn(VIEWS, address.path[0]) ? VIEWS[address.path[0]] : homeView;
  const here = new Map([
    [homeView, "#/"],
    [newStudyView, "#/new"],
  ]).get(view);
  for (const link of document.querySelectorAll("#masthead nav a")) {
    link.ariaCurrent = link.hash === here ? "page" : null;
  }
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
  const content = async () => {
    if (!TERMS.roles) Object.assign(TERMS, (await Promise.all([call("terms"), showProject()]))[0]);
    signal.throwIfAborted();
    return view(address, signal);
  };
  byId("view").replaceChildren(later(content));
  if (byId("key-form").hidden) byId("view").focus({ preventScroll: true });
  keepScroll(signal);
}

/** A view fills bit by bit, so its earlier place is sought until the user moves. */
function keepScroll(signal) {
  const top = recall("scroll") ?? 0;
  const growth = new ResizeObserver(() => scrollTo(0, top));
  scrollTo(0, top);
  if (top) growth.observe(byId("view"));
  signal.addEventListener("abort", () => growth.disconnect());
  for (const type of ["wheel", "touchmove", "keydown", "pointerdown"]) {
    addEventListener(type, () => growth.disconnect(), { signal, passive: true });
  }
  // Browsers limit how often the history may be written, so it is done only before a likely move.
  const note = () => scrollY !== (recall("scroll") ?? 0) && remember("scroll", scrollY);
  for (const type of ["pointerup", "click", "keydown", "beforeunload"]) {
    addEventListener(type, note, { signal, capture: true });
  }
}

history.scrollRestoration = "manual";
offerKeyForm(show);
addEventListener("hashchange", show);
// A file that is dropped on any view would otherwise take the page's place.
for (const type of ["dragover", "drop"]) {
  addEventListener(type, (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
}
show();
