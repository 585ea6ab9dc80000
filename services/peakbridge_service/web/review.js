// Step 4: settling conflicts.

import { call, postFile } from "./api.js";
import { byId, count, element, fixed, guarded, moment, quiet, showError } from "./dom.js";

const CONFLICTS_PER_PAGE = 6;
const DECISIONS_SHOWN = 8;
const OUTCOMES = { ACCEPTED: "accepted", REJECTED: "rejected" };

/** The alignment, what to call when its matches change, and the cursors up to the present page. */
let state = null;
const route = (name) => `alignments/${state.job.id}/${name}`;

/** An event handler that does the work, and then shows what came of it. */
const action = (work) =>
  guarded(byId("review"), async (event) => {
    await work(event);
    await refresh();
  });

export function setUpReview() {
  byId("later").addEventListener("click", action(() => state.cursors.push(state.next)));
  byId("earlier").addEventListener("click", action(() => state.cursors.pop()));
  byId("edited").addEventListener("change", action(postEdited));
}

export function showReview(job, recount) {
  state = { job, recount, cursors: [null], next: null };
  byId("review").querySelector(".error").replaceChildren();
  refresh().catch((error) => showError(byId("result"), error));
}

async function postEdited({ target }) {
  const [file] = target.files;
  target.value = "";
  await postFile(route("decisions/file"), file, { note: byId("note").value });
  byId("note").value = "";
}

async function decide(verb, { dataset_x, row_x, dataset_y, row_y }) {
  const decision = { action: verb, dataset_x, row_x, dataset_y, row_y, note: byId("note").value };
  await call(route("decisions"), { method: "POST", json: { decisions: [decision] } });
  byId("note").value = "";
}

async function refresh() {
  const [asked, turn] = [state, (state.turn = Symbol())];
  const query = { limit: CONFLICTS_PER_PAGE, cursor: state.cursors.at(-1) };
  const [page, decisions] = await Promise.all([
    call(route("conflicts"), { query }),
    wholeLog(route("decisions")),
    state.recount(),
  ]);
  if (asked !== state || turn !== state.turn || byId("result").hidden) return;
  const focused = byId("review").contains(document.activeElement) && document.activeElement.id;
  showConflicts(page);
  const latest = decisions.filter((one) => one.state !== "undone").slice(-DECISIONS_SHOWN);
  byId("decisions").replaceChildren(...latest.reverse().map(logEntry));
  byId("log").hidden = !latest.length;
  byId("review").hidden = false;
  // The rows are new elements, and a keyboard user must not lose their place.
  if (focused) (byId(focused)?.disabled === false ? byId(focused) : byId("review-title")).focus();
}

async function wholeLog(path, cursor = null) {
  const { items, next } = await call(path, { query: { limit: 10_000, cursor } });
  return next ? items.concat(await wholeLog(path, next)) : items;
}

function showConflicts({ items, next, total, open }) {
  state.next = next;
  byId("tally").textContent = total ? `${count(open)} of ${count(total)} open` : "none";
  byId("later").disabled = !next;
  byId("earlier").disabled = state.cursors.length < 2;
  byId("later").parentElement.hidden = total <= CONFLICTS_PER_PAGE;
  const merit = state.job.params.method === "auto" ? "Probability" : "Score";
  const titles = ["Feature", "m/z", "RT", "Partner", "m/z", "RT", "Off curve", merit, "Now", "Decide"];
  const head = element("tr", {}, titles.map((title) => element("th", { scope: "col" }, title)));
  const bodies = items.map((conflict) => conflictBody(conflict, merit.toLowerCase(), titles.length));
  byId("conflicts").replaceChildren(...(total ? [element("thead", {}, head), ...bodies] : []));
}

function conflictBody({ conflict, settled, alternatives }, merit, colSpan) {
  const status = settled && element("span", { className: "badge good" }, "✓ settled");
  const title = element("th", { colSpan, scope: "rowgroup" }, `Conflict ${conflict} `, status);
  const rows = alternatives.map((pair, place) => pairRow(pair, merit, `${conflict}-${place}`));
  return element("tbody", {}, element("tr", {}, title), rows);
}

function pairRow(pair, merit, id) {
  const side = (s) => [
    [featureName(pair, s), quiet(pair[`id_${s}`])],
    fixed(pair[`mz_${s}`], 4),
    fixed(pair[`rt_${s}`], 3),
  ];
  const button = (verb, text, label) =>
    element("button", {
      id: `${verb}-${id}`,
      textContent: text,
      ariaLabel: `${text} ${pairName(pair)}`,
      ariaPressed: String(pair.label === label),
      onclick: action(() => decide(verb, pair)),
    });
  const cells = [
    ...side("x"),
    ...side("y"),
    fixed(pair.rt_y - pair.rt_projected, 3),
    fixed(pair[merit], 3),
    OUTCOMES[pair.label] ?? (pair.matched ? "matched" : "not matched"),
    [button("accept", "Accept", "ACCEPTED"), button("reject", "Reject", "REJECTED")],
  ];
  const className = pair.matched ? "matched" : "";
  return element("tr", { className }, cells.map((cell) => element("td", {}, cell)));
}

function logEntry(decision) {
  const what = `${decision.action === "accept" ? "Accepted" : "Rejected"} ${pairName(decision)}`;
  const overruled = decision.state === "overruled" && "overruled";
  const about = [decision.note, decision.key, moment(decision.created_at), overruled];
  const undo = element("button", {
    id: `undo-${decision.id}`,
    textContent: "Undo",
    ariaLabel: `Undo: ${what}`,
    onclick: action(() => call(route(`decisions/${decision.id}`), { method: "DELETE" })),
  });
  const text = element("span", { className: "grow" }, `${what} `, quiet(about.filter(Boolean).join(" · ")));
  return element("li", {}, text, undo);
}

function featureName(pair, side) {
  const { name, dataset } = state.job.inputs[pair[`dataset_${side}`] - 1];
  const shared = state.job.inputs.filter((input) => input.name === name).length > 1;
  return `${shared ? `Dataset ${dataset}` : name}, row ${pair[`row_${side}`]}`;
}

const pairName = (pair) => `${featureName(pair, "x")} with ${featureName(pair, "y")}`;
