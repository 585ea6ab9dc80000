// Addresses of views, such as #/alignments/ID/review?conflict=3.

export function currentAddress() {
  const [, path, query] = /^#?\/?([^?]*)\??(.*)$/s.exec(location.hash);
  return { path: path.split("/"), query: Object.fromEntries(new URLSearchParams(query)) };
}

export function queryText(query) {
  const given = Object.entries(query).filter(([, value]) => value != null && value !== "");
  return given.length ? `?${new URLSearchParams(given)}` : "";
}

export const addressOf = (path, query = {}) => `#/${path}${queryText(query)}`;

/** Keeps the address true to a view that has changed in place. */
export const replaceAddress = (address) => history.replaceState(history.state, "", address);

/** Notes something with this step of the history, such as a zoom, for when the user comes back to it. */
export const remember = (name, value) => history.replaceState({ ...history.state, [name]: value }, "");
export const recall = (name) => history.state?.[name];

export function go(address) {
  location.hash = address;
}
