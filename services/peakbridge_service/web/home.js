// The project's studies, and the runs that belong to none.

import { addressOf, replaceAddress } from "./common/address.js";
import { call, datasetOf } from "./common/api.js";
import {
  alertBox,
  badge,
  button,
  card,
  element,
  fill,
  guarded,
  later,
  link,
  quiet,
  table,
} from "./common/dom.js";
import { KINDS, count, jobName, moment } from "./common/formatting.js";
import { startCard } from "./study/view.js";

const PAGE = 25;
const TYPING_MILLISECONDS = 200;

/** One of the server's listings, read a page at a time. */
class Listing {
  waiting = [];
  cursor = undefined;

  constructor(kind, search, isShown = () => true) {
    Object.assign(this, { kind, search, isShown });
  }

  async newest() {
    while (!this.waiting.length && this.cursor !== null) {
      const query = { search: this.search, limit: 100, cursor: this.cursor };
      const { items, next } = await call(this.kind, { query });
      this.waiting = items.filter(this.isShown).map((item) => ({ ...item, kind: this.kind }));
      this.cursor = next ?? null;
    }
    return this.waiting[0];
  }
}

/** The listings as one table, newest first, which grows on demand. It is null if they are empty. */
async function merged(listings, titles, rowOf) {
  const [place, alert, rows] = [element("div.listing"), alertBox(), []];
  const next = async () => {
    const heads = await Promise.all(listings.map((listing) => listing.newest()));
    const time = (listing) => new Date(listing.waiting[0].created_at);
    return listings.filter((_, at) => heads[at]).sort((one, other) => time(other) - time(one))[0];
  };
  async function readMore() {
    const items = [];
    while (items.length < PAGE && (await next())) items.push((await next()).waiting.shift());
    rows.push(...(await Promise.all(items.map(rowOf))));
    const more = (await next()) && button("Show older ones", guarded(alert, readMore));
    fill(place, table(titles, rows), element("div.row", more), alert);
  }
  await readMore();
  return rows.length ? place : null;
}

async function studyRow(study) {
  const latest = study.latest && (await call(`harmonizations/${study.latest}`));
  return [
    link(addressOf(`studies/${study.id}`), study.name),
    latest ? `Version ${latest.version_number}` : quiet("none yet"),
    count(latest?.inputs?.length),
    moment(latest?.created_at ?? study.created_at),
    [latest && badge(latest.verdict), " ", study.unfinished_count > 0 && badge("running")],
  ];
}

async function runRow(job) {
  const first = !jobName(job, []) && (await datasetOf(job.datasets[0]).catch(() => null));
  const others = job.datasets.length > 1 ? ` and ${job.datasets.length - 1} more` : "";
  return [
    link(addressOf(`${job.kind}/${job.id}`), jobName(job, [first ? first.name + others : job.id])),
    job.study ? link(addressOf(`studies/${job.study}`), "Version of a study") : KINDS[job.kind],
    job.datasets.length,
    moment(job.created_at),
    badge(job.verdict ?? job.status),
  ];
}

async function found(search, signal) {
  // An alignment that a harmonization made is reached through that, and a version through its study.
  const isShown = (job) => !job.metadata.harmonization && (search || !job.study);
  const [studies, runs] = await Promise.all([
    merged([new Listing("studies", search)], ["Study", "Latest", "#Tables", "Changed", "Outcome"], studyRow),
    merged(
      Object.keys(KINDS).map((kind) => new Listing(kind, search, isShown)),
      ["Run", "Kind", "#Tables", "Started", "Outcome"],
      runRow,
    ),
  ]);
  if (search && !studies && !runs) return card(null, "No study, run or table of a run has such a name.");
  return [
    studies ? card(null, studies) : !search && startCard([], signal),
    runs && card(search ? "Runs" : "Runs outside studies", runs),
  ];
}

export function homeView({ query }, signal) {
  document.title = "Studies · Peakbridge";
  const list = element("div.home");
  let [typing, shown] = [null, new AbortController()];
  function show() {
    shown.abort();
    shown = new AbortController();
    const both = AbortSignal.any([signal, shown.signal]);
    fill(
      list,
      later(() => found(search.value.trim(), both)),
    );
  }
  const search = element("input", {
    type: "search",
    value: query.name ?? "",
    maxLength: 200,
    ariaLabel: "Search",
    placeholder: "Find a study or run",
    oninput: () => {
      replaceAddress(addressOf("", { name: search.value }));
      clearTimeout(typing);
      typing = setTimeout(show, TYPING_MILLISECONDS);
    },
  });
  show();
  return [element("div.row.title", element("h1.grow", "Studies"), search), list];
}
