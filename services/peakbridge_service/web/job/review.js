// Settling conflicts one at a time, by keyboard or by mouse.

import { replaceAddress } from "../common/address.js";
import { RECONNECTED, onOutsideChange, untilReached } from "../common/api.js";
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
import { PairComparison, isDecided, pairsOf } from "./pairs.js";

const PAGE = 10;
const DECISIONS_SHOWN = 10;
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
  if (!run.alignment)
    return card(
      "Nothing to review",
      element("p", `${run.mode ? `The ${run.mode}` : "This run"} has one table, and so no matches.`),
    );
  const review = new Review(run, signal);
  await review.readLog();
  await review.show(
    Math.trunc(query.conflict) > 0 ? Math.trunc(query.conflict) : ((await review.nextOpen(0)) ?? 1),
  );
  addEventListener("keydown", (event) => review.obey(event), { signal });
  // It is no action, or it would shut out the upload that follows as a file dialog gives the focus back.
  onOutsideChange(() => review.node.ariaBusy || review.catchUp().catch(() => {}), signal);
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
  /** What was decided in this view, as `{ids, conflict}` for each step: the U key must not undo a colleague's. */
  own = [];
  entriesShown = DECISIONS_SHOWN;

  constructor(run, signal) {
    Object.assign(this, { run, signal });
    // One guard for all, so that a key that is pressed too early decides nothing unseen.
    const attempt = guarded(this.alert, async (_, work) => {
      this.node.ariaBusy = "true";
      try {
        await work();
      } catch (error) {
        if (!error.passing) throw error;
        // The server may have stored it all the same, so nothing more is decided until that is known.
        fill(this.said, "Waiting for the server…");
        await untilReached(() => signal.aborted || this.catchUp());
        fill(this.said);
        throw new Error(RECONNECTED);
      } finally {
        this.node.ariaBusy = null;
      }
    });
    this.action = (work) => () => attempt(null, work);
    const upload = filePicker("Upload edited pairs", ([file]) => this.action(() => this.postEdited(file))());
    this.note.addEventListener("keydown", ({ key }) => ["Enter", "Escape"].includes(key) && this.note.blur());
    const main = card(null, this.alert, this.detail);
    this.node = element(
      "div.review",
      this.list,
      element(
        "div",
        main,
        card("Decisions", run.isReviewable && element("div.row", this.note, upload), this.history),
      ),
    );
  }

  obey(event) {
    if (event.ctrlKey || event.metaKey || event.altKey || event.target.matches("input, select, textarea"))
      return;
    const decide = (action) => {
      if (!this.comparison || event.repeat || !this.run.isReviewable) return null;
      if (this.isPicked) return this.decide(action, this.comparison.chosen);
      return fill(this.said, "This conflict is settled. To change that, first choose a pair by its number.");
    };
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

  /** Shows what others, or a request whose answer was lost, have decided. */
  async catchUp() {
    const known = JSON.stringify(this.standing);
    await this.readLog();
    if (known !== JSON.stringify(this.standing)) await this.show(this.number);
    this.run.onDecision();
  }

  async show(wanted) {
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
      Math.max(
        0,
        pairs.findIndex((pair) => !isDecided(pair)),
      ),
    );
    /** In a settled conflict, a key decides only on a pair that the user has picked. */
    this.isPicked = pairs.some((pair) => !isDecided(pair));
    this.comparison.onPick = () => (this.isPicked = true);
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
    this.noteOwn(items, number);
    const next = await this.nextOpen(number - 1);
    await Promise.all([this.readLog(), this.show(next ?? number)]);
    fill(
      this.said,
      `${action === "accept" ? "Accepted" : "Rejected"} pair ${chosen.number} of conflict ${number}.`,
    );
  }

  noteOwn(items, conflict) {
    if (items.length) this.own.push({ ids: items.map(({ id }) => id), conflict });
    this.note.value = "";
    this.run.onDecision();
  }

  async undoOwn() {
    if (this.own.length) await this.undo(this.own.at(-1).ids);
    else fill(this.said, "Nothing was decided since this page was opened; undo older decisions below.");
  }

  /** `ids` follow each other, as those of one request do. */
  async undo(ids) {
    await this.run.ask("decisions", { method: "DELETE", query: { from_id: ids[0], to_id: ids.at(-1) } });
    this.run.onDecision();
    const conflict = this.own.find((step) => step.ids.includes(ids[0]))?.conflict;
    await Promise.all([this.readLog(), this.show(conflict ?? this.number)]);
    fill(
      this.said,
      ids.length > 1 ? `${count(ids.length)} decisions are undone.` : "The decision is undone.",
    );
  }

  async postEdited(file) {
    const { items } = await this.run.ask("decisions/file", { form: { file, note: this.note.value } });
    this.noteOwn(items);
    await Promise.all([this.readLog(), this.show(this.number)]);
    fill(this.said, `The file made ${counted(items.length, "decision")}.`);
  }

  async readLog() {
    const standing = await this.run.decisions();
    if (JSON.stringify(standing) === JSON.stringify(this.standing)) return;
    const ids = new Set(standing.map(({ id }) => id));
    this.own = this.own.filter((step) => step.ids.some((id) => ids.has(id)));
    this.standing = standing;
    this.showLog();
  }

  showLog() {
    const { run, standing } = this;
    const together = Map.groupBy(standing, (decision) => decision.created_at);
    const undo = (text, label, decisions) =>
      run.isReviewable &&
      button(
        text,
        ({ detail }) => detail < 2 && this.action(() => this.undo(decisions.map(({ id }) => id)))(),
        {
          className: "small",
          name: `${text} ${decisions[0].id}`,
          ariaLabel: label,
        },
      );
    const entry = (decision) => {
      const side = (s) => `${run.tableName(decision[`dataset_${s}`])}, row ${decision[`row_${s}`]}`;
      const what = `${decision.action === "accept" ? "Accepted" : "Rejected"} ${side("x")} with ${side("y")}`;
      const about = [
        decision.note,
        decision.key,
        moment(decision.created_at),
        decision.state === "overruled" && "overruled",
      ];
      const group = together.get(decision.created_at);
      const all = `Undo all ${count(group.length)} of this upload`;
      return element(
        "li",
        element(
          "span.grow",
          link(run.featureAddress(decision.dataset_x, decision.row_x), what),
          " ",
          quiet(about.filter(Boolean).join(" · ")),
        ),
        group.length > 1 && decision === group.at(-1) && undo(all, all, group),
        undo("Undo", `Undo: ${what}`, [decision]),
      );
    };
    const showMore = () => {
      this.entriesShown *= 4;
      this.showLog();
    };
    const older = standing.length - this.entriesShown;
    const effect = !run.isHarmonization
      ? "Downloads and the report follow the decisions at once."
      : run.isReviewable
        ? "Decisions go into the next version. To reverse one that an earlier version took in, make the opposite one."
        : "Decisions can be made only on the study's latest version.";
    refill(
      this.history,
      element("p.help", effect),
      element("ul.decisions", standing.slice(-this.entriesShown).reverse().map(entry)),
      older > 0 &&
        button(`Show older ones (${count(older)})`, showMore, { className: "small", name: "older" }),
    );
  }
}
