// Numbers and the API's terms, as a reader wants them.

export const count = (value) => value?.toLocaleString("en");
export const counted = (value, noun) => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;
export const fixed = (value, decimals) =>
  value
    ?.toFixed(decimals)
    .replace(/^-(?=[0.]+$)/, "")
    .replace("-", "−") ?? "–";
export const signed = (value, decimals) => fixed(value, decimals).replace(/^(?=[\d.]*[1-9])/, "+");
export const percent = (share, decimals = 1) => (share == null ? null : `${fixed(100 * share, decimals)}%`);
export const amount = (value) => value?.toLocaleString("en", { maximumSignificantDigits: 4 }) ?? "missing";
export const ppm = (from, to) => (1e6 * (to - from)) / from;
export const moment = (time) =>
  new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });

/** Rounding must not turn likely into certain. */
export function chance(probability) {
  if (probability == null) return "–";
  return probability > 0.999 ? "> 99.9%" : probability < 0.001 ? "< 0.1%" : percent(probability);
}

const ACRONYMS = {
  mz: "m/z",
  rt: "RT",
  rsd: "RSD",
  qc: "QC",
  fdr: "FDR",
  ppm: "ppm",
  q: "Q",
  x: "X",
  y: "Y",
  ids: "names",
};

export function inWords(name) {
  const text = name
    .split("_")
    .map((word) => (Object.hasOwn(ACRONYMS, word) ? ACRONYMS[word] : word))
    .join(" ");
  return text.startsWith("m/z") ? text : text.charAt(0).toUpperCase() + text.slice(1);
}

export function someNames(names, most = 3) {
  return names.length > most ? `${names[0]} and ${names.length - 1} more` : names.join(", ");
}

export const KINDS = { harmonizations: "Harmonization", alignments: "Alignment" };

/** Release 0.2.0 kept a job's name in its metadata. One without a name goes by its tables. */
export function jobName(job, tableNames) {
  const name = job.name ?? job.metadata.name;
  return typeof name === "string" && name.trim() ? name : someNames(tableNames);
}

/** The answer of the route `terms`, which is fetched before any view is shown. */
export const TERMS = {};

/** A filter, role or kind of evidence in the server's words. */
export const termOf = (kind, name) => TERMS[kind][name] ?? inWords(name);
export const reasonsInWords = (reasons) =>
  reasons
    .split(";")
    .filter(Boolean)
    .map((reason) => termOf("filters", reason))
    .join("; ");
export const flagsInWords = (flags) =>
  flags.replaceAll("_", " ").replaceAll(";", ", ").replaceAll(":", " mode: ");

/** The labels of the page's controls, by the API's names for what they set. */
export const LABELS = {
  alignment: "Match features",
  correction: "Correct drift and batches",
  quality: "Filter by quality",
  sheet_columns: "Columns of the sample sheet",
  max_fdr: "Wrong matches to tolerate",
  min_datasets: "Keep features that are in",
  carry_names: "Pass compound names on",
  normalize: "Normalize the samples",
  randomized: "The run order was randomized",
  max_rsd: "Highest RSD in the QCs",
  impute: "Fill missing values",
  mz: "m/z",
  rt: "Retention time",
  rt_unit: "RT unit",
  polarity: "Polarity",
  refit: "Refit",
  withdraw: "Withdraw",
  remove: "Remove",
};

export const labelOf = (name) => (Object.hasOwn(LABELS, name) ? LABELS[name] : inWords(name));

/** A version's `change_counts` as one sentence. */
export function changesInWords(counts) {
  const noun = (kind, number) => {
    const word = { dataset: "table", parameter: "setting" }[kind] ?? kind;
    return counted(number, word).replace(/ys$/, "ies");
  };
  const parts = Object.entries(counts).flatMap(([kind, fates]) =>
    Object.entries(fates).map(([fate, number]) => `${noun(kind, number)} ${fate}`),
  );
  return parts.length ? `${parts.join(", ")}.` : "No change is recorded.";
}
