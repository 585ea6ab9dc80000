// The public API, with the key of this tab.

import { queryText } from "./address.js";

const KEY = "peakbridge-key";

export const useKey = (key) => sessionStorage.setItem(KEY, key);
export const hasKey = () => Boolean(sessionStorage.getItem(KEY));

async function send(path, { method, query = {}, json, form, signal } = {}) {
  const headers = {};
  if (hasKey()) headers.Authorization = `Bearer ${sessionStorage.getItem(KEY)}`;
  if (json) headers["Content-Type"] = "application/json";
  const body = json ? JSON.stringify(json) : form && formOf(form);
  const request = { method: method ?? (body ? "POST" : "GET"), headers, body, signal };
  const response = await fetch(`v1/${path}${queryText(query)}`, request).catch(() => {
    signal?.throwIfAborted();
    throw Object.assign(new Error("The server cannot be reached. Try again."), { passing: true });
  });
  if (response.ok) return response;
  if (response.status === 401) document.dispatchEvent(new Event("keyneeded"));
  const problem = await response.json().catch(() => ({}));
  const error = new Error(problem.detail ?? `The server answered ${response.status}.`);
  throw Object.assign(error, { code: problem.code, passing: response.status > 501 });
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
