// The public API, with the key of this tab.

const KEY = "peakbridge-key";

export function useKey(key) {
  sessionStorage.setItem(KEY, key);
}

async function send(path, { method = "GET", query = {}, json, form } = {}) {
  const headers = {};
  if (sessionStorage.getItem(KEY)) headers.Authorization = `Bearer ${sessionStorage.getItem(KEY)}`;
  if (json) headers["Content-Type"] = "application/json";
  const given = Object.entries(query).filter(([, value]) => value != null);
  const request = { method, headers, body: json ? JSON.stringify(json) : form };
  const response = await fetch(`v1/${path}?${new URLSearchParams(given)}`, request).catch(() => {
    throw Object.assign(new Error("The server cannot be reached. Try again."), { passing: true });
  });
  if (response.ok) return response;
  if (response.status === 401) document.dispatchEvent(new Event("keyneeded"));
  const problem = await response.json().catch(() => ({}));
  const error = new Error(problem.detail ?? `The server answered ${response.status}.`);
  throw Object.assign(error, { code: problem.code, passing: response.status > 501 });
}

export async function call(path, request) {
  const response = await send(path, request);
  return response.status === 204 ? null : response.json();
}

export function postFile(path, file, fields = {}) {
  const form = new FormData();
  form.append("file", file);
  for (const [name, value] of Object.entries(fields)) form.append(name, value);
  return call(path, { method: "POST", form });
}

/** A link cannot carry the key, so a file is fetched and then given an address in this tab. */
export async function fetchFile(path, query) {
  const response = await send(path, { query });
  const name = /filename="([^"]+)"/.exec(response.headers.get("Content-Disposition"))[1];
  return { name, url: URL.createObjectURL(await response.blob()) };
}

export async function download(path, query) {
  const { name, url } = await fetchFile(path, query);
  Object.assign(document.createElement("a"), { href: url, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(url), 60_000);
}
