// Settling conflicts one at a time, by keyboard or by mouse.

import { replaceAddress } from "../common/address.js";
import {
  alertBox,
  button,
  card,
  element,
  filePicker,
  fill,
  guarded,
  link,
  quiet,
  refill,
} from "../common/dom.js";
import { count, counted, fixed, moment } from "../common/formatting.js";
import { PairComparison, pairsOf } from "./pairs.js";

const PAGE = 10;
const DECISIONS_SHOWN = 6;
const PAIR_KEY = ["dataset_x", "row_x", "dataset_y", "row_y"];
const SHORTCUTS = {
  "1–9": "choose a pair",
  A: "accept it",
  R: "reject it",
  N: "next conflict",
  P: "previous",
  U: "undo",
};

export async function reviewView(run, query, signal) {
  if (!run.alignment) return card("Nothing to review", element("p", "One table has no matches."));
  const review = new Review(run, signal);
  await review.readLog();
  await review.show(
    Math.trunc(query.conflict) > 0 ? Math.trunc(query.conflict) : ((await review.nextOpen(0)) ?? 1),
  );
  addEventListener("keydown", (event) => review.obey(event), { signal });
  return review.node;
}

class Review {
  list = element("aside.card");
  detail = element("div");
  history = element("div");
  alert = alertBox();
  said = element("p.said", { role: "status" });
  note = element("input.grow", {
    maxLength: 2000,
    ariaLabel: "Note for the next decision",
    placeholder: "Note for the next decision (optional)",
  });
  /** The ids of the decisions that were made in this view: the U key must not undo a colleague's. */
  own = [];

  constructor(run, signal) {
    Object.assign(this, { run, signal });
    // One guard for all, so that a key that is pressed too early decides nothing unseen.
    const attempt = guarded(this.alert, async (_, work) => {
      this.node.ariaBusy = "true";
      await work().finally(() => (this.node.ariaBusy = null));
    });
    this.action = (work) => () => attempt(null, work);
    const upload = filePicker("Upload edited pairs", ([file]) => this.action(() => this.postEdited(file))());
    this.note.addEventListener("keydown", ({ key }) => ["Enter", "Escape"].includes(key) && this.note.blur());
    const main = card(null, this.alert, this.detail);
    this.node = element(
      "div.review",
      this.list,
      element("div", main, card("Decisions", element("div.row", this.note, upload), this.history)),
    );
  }

  obey(event) {
    if (event.ctrlKey || event.metaKey || event.altKey || event.target.matches("input, select, textarea"))
      return;
    const decide = (action) =>
      this.comparison && !event.repeat && this.decide(action, this.comparison.chosen);
    const work = {
      a: () => decide("accept"),
      r: () => decide("reject"),
      n: () => this.step(1),
      p: () => this.step(-1),
      u: () => !event.repeat && this.undoOwn(),
    }[event.key.toLowerCase()];
    if (work) this.action(async () => work())();
    else if (/^[1-9]$/.test(event.key)) this.comparison?.choose(event.key - 1);
  }

  async nextOpen(after) {
    const { items } = await this.run.ask("conflicts", {
      query: { settled: false, limit: 1, cursor: after || null },
    });
    return items[0]?.conflict;
  }

  async step(by) {
    if (this.number + by >= 1 && this.number + by <= this.total) await this.show(this.number + by);
  }

  async show(wanted, chosen = 0) {
    const start = PAGE * Math.floor((wanted - 1) / PAGE);
    const page = await this.run.ask("conflicts", { query: { limit: PAGE, cursor: start || null } });
    if (page.total && wanted > page.total) return this.show(page.total);
    const conflict = page.items.find((one) => one.conflict === wanted);
    const pairs = conflict && (await this.pairsIn(conflict));
    this.signal.throwIfAborted();
    Object.assign(this, { number: wanted, total: page.total });
    this.list.hidden = !conflict;
    if (!conflict) {
      const elsewhere = [
        "No two pairs compete closely for a feature. Any feature's candidates are under ",
        link(this.run.address("lookup"), "Look up"),
        ".",
      ];
      return fill(this.detail, element("h2", "No close calls"), element("p", elsewhere));
    }
    replaceAddress(this.run.address("review", { conflict: wanted }));
    this.showList(page, start);
    this.comparison = new PairComparison(
      this.run,
      pairs,
      (action, pair) => this.action(() => this.decide(action, pair))(),
      chosen,
    );
    const move = (text, by, disabled) =>
      button(
        text,
        this.action(() => this.step(by)),
        { className: "small", name: text, disabled },
      );
    const heading = element(
      "div.row.heading",
      element("h2", `Conflict ${wanted}`),
      conflict.settled && element("span.badge.good", "✓ settled"),
      this.said,
      move("Previous", -1, wanted === 1),
      move("Next", 1, wanted === page.total),
    );
    refill(this.detail, heading, this.comparison.node);
  }

  /** The alternatives with their abundances, spectra and evidence, which come with a feature's answer. */
  async pairsIn({ alternatives }) {
    const side =
      new Set(alternatives.map((pair) => pair.row_x)).size <=
      new Set(alternatives.map((pair) => pair.row_y)).size
        ? "x"
        : "y";
    const features = new Set(
      alternatives.map((pair) => `features/${pair[`dataset_${side}`]}/${pair[`row_${side}`]}`),
    );
    const known = (await Promise.all([...features].map((route) => this.run.ask(route)))).flatMap(pairsOf);
    return alternatives.flatMap(
      (wanted) => known.find(({ pair }) => PAIR_KEY.every((name) => pair[name] === wanted[name])) ?? [],
    );
  }

  showList({ items, total, open }, start) {
    const entry = ({ conflict, settled, alternatives: [best] }) => {
      const content = [
        element("span.mark", settled ? "✓" : conflict),
        element("span", best.id_x || best.id_y || `m/z ${fixed(best.mz_x, 4)}`),
        quiet(`${fixed(best.rt_x, 2)} min`),
      ];
      const more = {
        name: `conflict ${conflict}`,
        className: settled ? "settled" : "",
        ariaCurrent: `${conflict === this.number}`,
      };
      return element(
        "li",
        button(
          content,
          this.action(() => this.show(conflict)),
          more,
        ),
      );
    };
    const turn = (text, to, disabled) =>
      button(
        text,
        this.action(() => this.show(to)),
        { className: "small", name: text, disabled },
      );
    refill(
      this.list,
      element("h2", "Close calls"),
      element(
        "p.help",
        element("span.tally", `${count(open)} of ${count(total)} open`),
        ", closest first. Reviewing is optional.",
      ),
      element("ol", items.map(entry)),
      total > PAGE &&
        element(
          "div.row",
          turn("Closer", start - PAGE + 1, start === 0),
          turn("Less close", start + PAGE + 1, start + PAGE >= total),
        ),
      element(
        "p.keys",
        Object.entries(SHORTCUTS).map(([key, text]) => [element("kbd", key), text]),
      ),
    );
  }

  async decide(action, chosen) {
    const { number } = this;
    const decisions = [{ action, ...chosen.pair, note: this.note.value }];
    const { items } = await this.run.ask("decisions", { json: { decisions } });
    this.own.push(...items.map(({ id }) => ({ id, conflict: number })));
    this.note.value = "";
    const next = await this.nextOpen(number - 1);
    const undecided = this.comparison.pairs.findIndex(
      (pair) => pair !== chosen && !["ACCEPTED", "REJECTED"].includes(pair.label),
    );
    await Promise.all([
      this.readLog(),
      this.show(next ?? number, next === number ? Math.max(0, undecided) : 0),
    ]);
    fill(
      this.said,
      `${action === "accept" ? "Accepted" : "Rejected"} pair ${chosen.number} of conflict ${number}.`,
    );
  }

  async undoOwn() {
    if (this.own.length) await this.undo(this.own.at(-1).id);
    else fill(this.said, "Nothing was decided since this page was opened; undo older decisions below.");
  }

  async undo(id) {
    await this.run.ask(`decisions/${id}`, { method: "DELETE" });
    const conflict = this.own.find((one) => one.id === id)?.conflict;
    this.own = this.own.filter((one) => one.id !== id);
    await Promise.all([this.readLog(), this.show(conflict ?? this.number)]);
    fill(this.said, "The decision is undone.");
  }

  async postEdited(file) {
    const { items } = await this.run.ask("decisions/file", { form: { file, note: this.note.value } });
    this.note.value = "";
    await Promise.all([this.readLog(), this.show(this.number)]);
    fill(this.said, `The file made ${counted(items.length, "decision")}.`);
  }

  async readLog() {
    const { run } = this;
    const standing = await run.decisions();
    const entry = (decision) => {
      const side = (s) => `${run.tableName(decision[`dataset_${s}`])}, row ${decision[`row_${s}`]}`;
      const what = `${decision.action === "accept" ? "Accepted" : "Rejected"} ${side("x")} with ${side("y")}`;
      const about = [
        decision.note,
        decision.key,
        moment(decision.created_at),
        decision.state === "overruled" && "overruled",
      ];
      const undo = button(
        "Undo",
        this.action(() => this.undo(decision.id)),
        { className: "small", name: `undo ${decision.id}`, ariaLabel: `Undo: ${what}` },
      );
      return element("li", element("span.grow", `${what} `, quiet(about.filter(Boolean).join(" · "))), undo);
    };
    const effect = run.isHarmonization
      ? standing.length > 0 && staleNotice(run, standing.length)
      : element("p.help", "Downloads and the report follow the decisions at once.");
    const older =
      standing.length > DECISIONS_SHOWN &&
      element("p.help", `The latest ${DECISIONS_SHOWN} of ${count(standing.length)}.`);
    refill(
      this.history,
      effect,
      element("ul.decisions", standing.slice(-DECISIONS_SHOWN).reverse().map(entry)),
      older,
    );
  }
}

/** A harmonized table never changes, so decisions on its alignment need a new run. */
export function staleNotice(run, decisions) {
  const text = `The harmonized table was made before ${decisions === 1 ? "the review decision" : `the ${count(decisions)} review decisions`}.`;
  return element(
    "div.warning",
    element("span.grow", text),
    element("a.button.small", { href: run.harmonizeAddress }, "Harmonize with the decisions"),
  );
}
