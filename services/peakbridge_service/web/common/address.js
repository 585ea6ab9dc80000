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
export const replaceAddress = (address) => history.replaceState(null, "", address);

export function go(address) {
  location.hash = address;
}
