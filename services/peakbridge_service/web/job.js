// Step 2: starting an alignment and watching it. The address names it, so a reload finds it again.

import { call } from "./api.js";
import { badge, byId, element, guarded, jsonObject, moment, quiet, showError } from "./dom.js";
import { hideResult, showResult } from "./result.js";
import { datasetIds } from "./tables.js";

const RETRY_MILLISECONDS = 2000;
const UNFINISHED = ["queued", "running"];

const currentId = () => /^#(\w+)$/.exec(location.hash)?.[1];
let latestWatch = 0;

export function setUpJob() {
  byId("job-form").addEventListener("submit", guarded(byId("job"), start));
  const cancel = () => call(`alignments/${currentId()}/cancel`, { method: "POST" });
  byId("cancel").addEventListener("click", guarded(byId("job"), cancel));
  addEventListener("hashchange", watch);
}

async function start() {
  const params = { method: byId("method").value, ...jsonObject(byId("params").value, "parameters") };
  const job = await call("alignments", { method: "POST", json: { datasets: datasetIds(), params } });
  location.hash = job.id;
}

export async function watch() {
  const [id, turn] = [currentId(), ++latestWatch];
  const wanted = () => turn === latestWatch;
  hideResult();
  byId("job").querySelector(".error").replaceChildren();
  try {
    const job = id && (await untilEnded(id, wanted));
    if (!job || !wanted()) return;
    await listRecent();
    if (job.status !== "succeeded") throw new Error(job.error?.message ?? "It was cancelled.");
    if (wanted()) showResult(job);
  } catch (error) {
    if (wanted()) showError(byId("job"), error);
  } finally {
    if (wanted()) byId("running").hidden = true;
  }
}

async function untilEnded(id, wanted) {
  for (let wait = 0; wanted(); wait = 0.5) {
    try {
      const job = await call(`alignments/${id}`, { query: { wait } });
      if (!UNFINISHED.includes(job.status) || !wanted()) return job;
      byId("running").hidden = false;
      byId("progress").value = job.progress;
      byId("stage").textContent = (job.stage ?? job.status).replaceAll("_", " ");
    } catch (error) {
      if (!error.passing) throw error;
      byId("stage").textContent = "waiting for the server";
      await new Promise((resume) => setTimeout(resume, RETRY_MILLISECONDS));
    }
  }
  return null;
}

export async function listRecent() {
  const { items } = await call("alignments", { query: { limit: 6 } });
  const entry = (job) =>
    element(
      "li",
      {},
      element("a", { href: `#${job.id}` }, moment(job.created_at)),
      quiet(`${job.datasets.length} tables`),
      badge(job.verdict ?? job.status),
    );
  byId("alignments").replaceChildren(...items.map(entry));
  byId("recent").hidden = !items.length;
}
