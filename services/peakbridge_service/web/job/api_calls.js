// The calls that repeat a run. The key is never in them, and users' text is only ever quoted data.

import { hasKey } from "../common/api.js";

const WIDTH = 96;

const serverUrl = () => new URL(".", location.href).href.replace(/\/$/, "");
const shellQuoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

/** JSON or, with other `constants`, Python. Entries are filled into lines, since there can be a hundred. */
function written(value, constants, indent = "") {
  if (value === null || typeof value === "boolean") return constants[value] ?? String(value);
  if (typeof value !== "object") return JSON.stringify(value);
  const inner = `${indent}    `;
  const [start, end] = Array.isArray(value) ? "[]" : "{}";
  const entries = Object.entries(value).map(
    ([name, one]) => (start === "[" ? "" : `${JSON.stringify(name)}: `) + written(one, constants, inner),
  );
  const flat = entries.join(", ");
  if (!flat.includes("\n") && indent.length + flat.length < WIDTH - 20) return start + flat + end;
  const lines = [];
  for (const entry of entries) {
    const joined = `${lines.at(-1)}, ${entry}`;
    if (lines.length && !joined.includes("\n") && inner.length + joined.length < WIDTH)
      lines[lines.length - 1] = joined;
    else lines.push(entry);
  }
  return `${start}\n${inner}${lines.join(`,\n${inner}`)}\n${indent}${end}`;
}

/** The server keeps a harmonization's whole definition, with its sheets and decisions, so the call names that. */
function bodyOf({ isHarmonization, job }) {
  if (isHarmonization) return { based_on: job.id, refit: true, skip_review: true };
  return { datasets: job.datasets, params: job.params, ...(job.based_on && { based_on: job.based_on }) };
}

export function curlCall(run) {
  const [{ kind }, body] = [run, bodyOf(run)];
  return [
    `curl -sS ${shellQuoted(`${serverUrl()}/v1/${kind}?wait=600`)} \\`,
    ...(hasKey() ? ['  -H "Authorization: Bearer $PEAKBRIDGE_API_KEY" \\'] : []),
    "  -H 'Content-Type: application/json' --data-binary @- <<'JSON'",
    written(body, {}),
    "JSON",
  ].join("\n");
}

export function pythonCall(run) {
  const python = (value) => written(value, { null: "None", true: "True", false: "False" });
  const given = Object.entries(bodyOf(run)).map(([name, value]) => `${name}=${python(value)}`);
  const [start, result] = run.isHarmonization ? ["harmonize", "abundances"] : ["submit", "table"];
  return [
    ...(hasKey() ? ["import os", ""] : []),
    "from peakbridge_service.client import Client",
    "",
    `with Client(${python(serverUrl())}${hasKey() ? ', os.environ["PEAKBRIDGE_API_KEY"]' : ""}) as client:`,
    `    job = client.wait(client.${start}(${given.join(", ")}))`,
    `    ${result} = client.result(job, "${result}")`,
    "print(job.quality.verdict)",
  ].join("\n");
}
