// A result's downloads, and the calls that repeat it.

import { call, download, fetchFile } from "../common/api.js";
import {
  alertBox,
  button,
  card,
  choice,
  element,
  errorNote,
  fill,
  guarded,
  labelled,
  later,
  prose,
  quiet,
  refill,
} from "../common/dom.js";
import { TERMS } from "../common/formatting.js";
import { curlCall, pythonCall } from "./api_calls.js";
import { waysOn } from "./going_on.js";

const POLARITIES = [
  [null, "as the tables show it"],
  ["positive", "positive"],
  ["negative", "negative"],
];

/** Each is a title, what it holds, its route, and any further query and formats. */
function singleTables(run) {
  const { path, job } = run;
  const aligned = run.alignment && `alignments/${run.alignment.id}`;
  const own = run.isHarmonization
    ? [
        [
          "Abundances",
          `The kept features by samples${run.isCorrected ? ", corrected" : ""}`,
          `${path}/abundances`,
        ],
        [
          "Abundances as measured",
          "The same table before any correction",
          `${path}/abundances`,
          { uncorrected: true },
        ],
        ["Features", "Every feature, with its QC metrics and why any was filtered out", `${path}/features`],
        ["Samples", "Roles, batches and flags", `${path}/samples`],
        job.steps.some(({ step }) => step === "naming") && [
          "Library entries",
          "Each entry, with its feature or why it has none",
          `${path}/library_entries`,
        ],
      ]
    : [["Merged table", "A line per feature, with every table's samples as measured", `${aligned}/table`]];
  const grouped = run.alignment?.links.length === 1 && { metabcombiner: "metabCombiner" };
  const ofMatching = [
    ["Matches", "The pairs that were accepted", `${aligned}/matches`],
    ["Unmatched features", "Those without a partner, each with its reason", `${aligned}/unmatched`],
    [
      "Candidate pairs",
      "Every pair that was weighed; edit it and upload it under Review",
      `${aligned}/pairs`,
      {},
      grouped,
    ],
    ["Anchors", "The pairs that the RT curve rests on", `${aligned}/anchors`],
  ];
  return [own.filter(Boolean), aligned ? ofMatching : []];
}

export function onwardView(run) {
  const failed =
    run.job.quality.verdict === "failed" &&
    element("p.error", "This run failed its checks. Download it only to find the cause.");
  const [own, ofMatching] = singleTables(run);
  const about = `These are of the ${run.mode || "matching"} alone, and follow the decisions of review at once.`;
  return [
    element(
      "div.onward",
      element(
        "div",
        card(
          "Download",
          failed,
          later(() => wholeResult(run)),
        ),
        card("Single tables", element("ul.entries", own.map(tableEntry))),
        ofMatching.length > 0 &&
          card(
            "Tables of the matching",
            element("p.help", about),
            element("ul.entries", ofMatching.map(tableEntry)),
          ),
      ),
      waysOn(run.kind, run.job),
    ),
    repeating(run),
  ];
}

/** `controls` gets the place for a failure. */
function entry(title, about, controls, ...notes) {
  const alert = alertBox();
  const line = element(
    "div.head",
    element("div.grow", element("strong", title), quiet(about)),
    controls(alert),
  );
  return element("li", line, notes, alert);
}

const downloadButton = (alert, title, route, query, more) =>
  button(
    "Download",
    guarded(alert, () => download(route, query())),
    { ariaLabel: `Download ${title}`, ...more },
  );

function tableEntry([title, about, route, query, more]) {
  const formats = Object.entries({ ...TERMS.table_formats, ...more });
  let [[format]] = formats;
  return entry(title, about, (alert) => [
    choice(formats, format, (chosen) => (format = chosen), { ariaLabel: `Format of ${title}` }),
    downloadButton(alert, title, route, () => ({ format, ...query })),
  ]);
}

/** The server's formats. Its first is the main one, and each shows its warnings before it is fetched. */
async function wholeResult(run) {
  const [list, alert] = [element("ul.entries"), alertBox()];
  let [polarity, offers, chosen] = [null, [], null];
  const offerEntry = ({ name, title, description, warnings, refusal }, menu) =>
    entry(
      menu ? "Another format" : title,
      prose(description),
      (own) => [
        menu,
        downloadButton(
          own,
          menu ? "another format" : title,
          `${run.path}/export`,
          () => ({ format: name, polarity }),
          {
            disabled: Boolean(refusal),
            className: menu ? "" : "primary",
          },
        ),
      ],
      refusal && errorNote(refusal),
      warnings.map((text) => element("p.warning", prose(text))),
    );
  const report = entry("Report", "One HTML file for a colleague, which opens offline", (own) => [
    button(
      "Open",
      guarded(own, () => openReport(`${run.path}/report`)),
      { ariaLabel: "Open the report" },
    ),
    downloadButton(own, "the report", `${run.path}/report`, () => ({})),
  ]);
  function show() {
    const [main, ...others] = offers;
    const other = others.find(({ name }) => name === chosen) ?? others[0];
    const pick = (name) => {
      chosen = name;
      show();
    };
    const menu = choice(
      others.map(({ name, title }) => [name, title]),
      other.name,
      pick,
      { name: "format", ariaLabel: "Format" },
    );
    refill(list, offerEntry(main), report, offerEntry(other, menu));
  }
  async function fetchOffers(wanted) {
    list.ariaBusy = "true";
    const { items } = await call(`${run.path}/formats`, { query: { polarity: wanted } }).finally(
      () => (list.ariaBusy = null),
    );
    if (wanted !== POLARITIES[modes.selectedIndex][0]) return;
    [polarity, offers] = [wanted, items];
    show();
  }
  const onMode = (wanted) => {
    fill(alert);
    fetchOffers(wanted).catch((error) => fill(alert, prose(error.message)));
  };
  const modes = choice(POLARITIES, null, onMode);
  await fetchOffers(null);
  return [
    list,
    !run.polarity && element("div.row", labelled("Polarity to state in these files", modes)),
    alert,
  ];
}

async function openReport(route) {
  // Browsers allow a new tab only at the moment of the click, so it is opened before the wait.
  const tab = window.open();
  if (!tab) return download(route);
  tab.document.body.textContent = "Drawing the report…";
  try {
    tab.location = URL.createObjectURL(await fetchFile(route));
  } catch (error) {
    tab.close();
    throw error;
  }
}

function repeating(run) {
  const [code, said] = [element("pre", { tabIndex: 0 }), element("span.quiet", { role: "status" })];
  const show = (write) => {
    fill(code, write(run));
    fill(said);
  };
  async function copy() {
    try {
      await navigator.clipboard.writeText(code.textContent);
      fill(said, "Copied");
    } catch {
      // A page that is served over plain HTTP has no clipboard.
      getSelection().selectAllChildren(code);
      fill(said, document.execCommand("copy") ? "Copied" : "Selected; press Ctrl+C");
    }
  }
  show(curlCall);
  const language = choice(
    [
      [curlCall, "curl"],
      [pythonCall, "Python"],
    ],
    curlCall,
    show,
    { ariaLabel: "Language" },
  );
  const help = element(
    "p.help",
    run.isHarmonization
      ? "It computes this result afresh from its own tables, sheets, settings and decisions, under the same ids, and leaves any study as it is. Later decisions do not change it. Where batches were added without a refit, the values are those of a refit."
      : [
          "It names the tables as this server stores them, and spells out every setting. It does not repeat this run's decisions.",
          run.job.based_on && " It follows those that the run it builds on has by then.",
        ],
  );
  return card(
    null,
    element(
      "div.row.heading",
      element("h2", "Repeat this run"),
      element("span.grow"),
      said,
      language,
      button("Copy", copy),
    ),
    help,
    code,
  );
}
