// The public API, with the key of this tab.

import { queryText } from "./address.js";

const KEY = "peakbridge-key";

const RETRY_MILLISECONDS = 1500;
/** The refusals whose own words are meant for programs. */
const REWORDED = {
  missing_key: "This server needs an API key.",
  invalid_key: "The server does not know this key. It is mistyped or revoked, or the server uses no keys.",
  revision_mismatch:
    "The pending changes were edited elsewhere. They are now shown as they stand; check them first.",
  study_busy: "The study's next version is being made. Wait for it to end.",
  not_latest_version: "The study has a later version. Go on with the review there.",
};
const otherTabs = new BroadcastChannel("peakbridge");

export const useKey = (key) => (key ? sessionStorage.setItem(KEY, key) : sessionStorage.removeItem(KEY));
export const hasKey = () => Boolean(sessionStorage.getItem(KEY));
export const pause = () => new Promise((resume) => setTimeout(resume, RETRY_MILLISECONDS));

export const RECONNECTED = "The connection dropped. What you now see is what the server has stored.";

/** Does `work` again and again, until the server answers. */
export async function untilReached(work) {
  for (;;) {
    try {
      return await work();
    } catch (error) {
      if (!error.passing) throw error;
      await pause();
    }
  }
}

/** Calls `listener` when another tab has written to the server, and when the user comes back to this one. */
export function onOutsideChange(listener, signal) {
  otherTabs.addEventListener("message", listener, { signal });
  addEventListener("focus", listener, { signal });
}

/** A `key` is tried in place of the tab's own. An error is `passing` if the same request may yet succeed. */
async function send(path, { method, query = {}, json, form, signal, key } = {}) {
  const headers = {};
  if (key || hasKey()) headers.Authorization = `Bearer ${key ?? sessionStorage.getItem(KEY)}`;
  if (json) headers["Content-Type"] = "application/json";
  const body = json ? JSON.stringify(json) : form && formOf(form);
  const request = { method: method ?? (body ? "POST" : "GET"), headers, body, signal };
  const response = await fetch(`v1/${path}${queryText(query)}`, request).catch(() => null);
  // A request whose answer was lost may have been stored too.
  if (response?.ok !== false && request.method !== "GET" && !form) otherTabs.postMessage(null);
  signal?.throwIfAborted();
  if (!response)
    throw Object.assign(new Error("The server cannot be reached. Try again."), { passing: true });
  if (response.ok) return response;
  if (response.status === 401 && !key) document.dispatchEvent(new Event("keyneeded"));
  const { code, detail } = await response.json().catch(() => ({}));
  const error = new Error(REWORDED[code] ?? detail ?? `The server answered ${response.status}.`);
  throw Object.assign(error, { code, passing: [502, 503, 504].includes(response.status) });
}

function formOf(fields) {
  const form = new FormData();
  for (const [name, value] of Object.entries(fields)) if (value) form.append(name, value);
  return form;
}

/** A request with `json` or a `form` is a POST. */
export async function call(path, request) {
  const response = await send(path, request);
  return response.status === 204 ? null : response.json();
}

export async function allItems(path, query = {}, cursor = null) {
  const { items, next } = await call(path, { query: { limit: 10_000, ...query, cursor } });
  return next ? items.concat(await allItems(path, query, next)) : items;
}

/** `fetcher` with its answers kept by its arguments. A failure is not kept. */
export function remembered(fetcher, most = 200) {
  const answers = new Map();
  return (...given) => {
    const key = JSON.stringify(given);
    if (!answers.has(key)) {
      if (answers.size >= most) answers.delete(answers.keys().next().value);
      answers.set(key, fetcher(...given));
      answers.get(key).catch(() => answers.delete(key));
    }
    return answers.get(key);
  };
}

/** A stored dataset never changes. */
export const datasetOf = remembered((id) => call(`datasets/${id}`), 500);

/** The contract's schemas, by name. */
export const schemas = remembered(async () => {
  const response = await fetch("openapi.json");
  if (!response.ok) throw new Error("The server did not give its API's description. Try again.");
  return (await response.json()).components.schemas;
});

/** A link cannot carry the key, so a file is fetched into this tab. */
export async function fetchFile(path, query) {
  const response = await send(path, { query });
  const name = /filename="([^"]+)"/.exec(response.headers.get("Content-Disposition"))[1];
  const content = await response.blob();
  return new File([content], name, { type: content.type });
}

export async function download(path, query) {
  const file = await fetchFile(path, query);
  const href = URL.createObjectURL(file);
  Object.assign(document.createElement("a"), { href, download: file.name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
