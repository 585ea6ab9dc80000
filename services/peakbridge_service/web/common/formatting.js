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

export const ROLES = {
  study: "Study sample",
  qc: "Pooled QC",
  blank: "Blank",
  held_out: "Reference QC",
  dilution: "Diluted QC",
  ignore: "Ignored",
};

const FILTERS = {
  min_datasets: "In too few tables",
  max_missing_percent: "Missing in too many study samples",
  max_qc_missing_percent: "Missing in too many QCs",
  min_blank_ratio: "Too high in the blanks",
  max_rsd: "Varies too much in the QCs",
  max_d_ratio: "Varies nearly as much in the QCs as in the study",
  min_linearity: "Does not follow the dilution series",
};

export const filterInWords = (reason) => FILTERS[reason] ?? inWords(reason);
