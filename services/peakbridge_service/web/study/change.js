// Edits of a pending change. Making one twice is the same as making it once.

export const include = (list, entry) => list.includes(entry) || list.push(entry);

/** `isGone` is an entry, or a test of one. */
export function exclude(list, isGone) {
  const kept = list.filter((entry) => !(typeof isGone === "function" ? isGone(entry) : entry === isGone));
  list.length = 0;
  kept.forEach((entry) => list.push(entry));
}

/** Takes a pending table out, with the edits of its samples. A sheet that was for it is then refused. */
export function dropTable(change, id) {
  exclude(change.datasets, id);
  exclude(change.sample_edits, (edit) => edit.dataset === id);
}

/** Puts another reading in a table's place. The earlier one stays stored, for whoever still uses it. */
export function swapTable(change, id, newId) {
  if (change.datasets.includes(id)) change.datasets[change.datasets.indexOf(id)] = newId;
  else include(change.datasets, newId);
  for (const one of [...change.sample_edits, ...change.sample_sheets])
    if (one.dataset === id) one.dataset = newId;
}
