// Earlier runs, by name.

import { addressOf, replaceAddress } from "./common/address.js";
import { call } from "./common/api.js";
import { alertBox, badge, button, card, element, fill, guarded, link, quiet, table } from "./common/dom.js";
import { moment, someNames } from "./common/formatting.js";

export const KINDS = { harmonizations: "Harmonization", alignments: "Alignment" };
const PAGE = 200;
const RECENT = 5;

/** A job's name is `name` in its metadata; one without goes by its tables. */
export function jobName(job, tableNames) {
  const { name } = job.metadata;
  return typeof name === "string" && name.trim() ? name : someNames(tableNames);
}

/** The jobs of both kinds, newest first. Each kind is read a page at a time. */
class Listing {
  jobs = [];
  cursors = { harmonizations: null, alignments: null };
  names = null;

  get hasMore() {
    return Object.keys(this.cursors).length > 0;
  }

  async readMore(limit) {
    const read = async ([kind, cursor]) => {
      const { items, next } = await call(kind, { query: { limit, cursor } });
      // An alignment that a harmonization made is reached through that.
      this.jobs.push(...items.filter((job) => !job.metadata.harmonization).map((job) => ({ ...job, kind })));
      if (next) this.cursors[kind] = next;
      else delete this.cursors[kind];
    };
    await Promise.all(Object.entries(this.cursors).map(read));
    if (!this.names && this.jobs.some((job) => !jobName(job, []))) {
      const { items } = await call("datasets", { query: { limit: 1000 } });
      this.names = new Map(items.map((dataset) => [dataset.id, dataset.name]));
    }
    for (const job of this.jobs) {
      job.name = jobName(
        job,
        job.datasets.map((id) => this.names?.get(id) ?? id),
      );
    }
    this.jobs.sort((one, other) => new Date(other.created_at) - new Date(one.created_at));
  }
}

function jobTable(jobs) {
  const row = (job) => [
    link(addressOf(`${job.kind}/${job.id}`), job.name),
    KINDS[job.kind],
    job.datasets.length,
    moment(job.created_at),
    badge(job.verdict ?? job.status),
  ];
  return table(["Name", "Kind", "#Tables", "Started", "Outcome"], jobs.map(row));
}

export async function recentJobs() {
  const listing = new Listing();
  await listing.readMore(4 * RECENT);
  return listing.jobs.length > 0 && card("Latest runs", jobTable(listing.jobs.slice(0, RECENT)));
}

export async function jobsView({ query }) {
  document.title = "Earlier runs · Peakbridge";
  const [listing, list, alert] = [new Listing(), element("div"), alertBox()];
  const search = element("input", {
    type: "search",
    value: query.name ?? "",
    ariaLabel: "Name",
    placeholder: "Find by name",
  });
  const readMore = () => listing.readMore(PAGE).then(show);
  const older = button("Show older runs", guarded(alert, readMore));
  function show() {
    const found = listing.jobs.filter((job) =>
      job.name.toLowerCase().includes(search.value.trim().toLowerCase()),
    );
    const none = listing.jobs.length
      ? "No run that is listed has this name."
      : ["Nothing has run yet. ", link("#/new", "Start a run.")];
    fill(list, found.length ? jobTable(found) : element("p", quiet(none)));
    older.hidden = !listing.hasMore;
  }
  search.addEventListener("input", () => {
    replaceAddress(addressOf("jobs", { name: search.value }));
    show();
  });
  await readMore();
  return [
    element("div.row.title", element("h1.grow", "Earlier runs"), search),
    card(null, list, older, alert),
  ];
}
