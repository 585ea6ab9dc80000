// A plot that zooms, names a point on hover and opens it on a click, by mouse or by keyboard.

import { recall, remember } from "../common/address.js";
import { button, byId, element, fill } from "../common/dom.js";
import { count } from "../common/formatting.js";
import { inView, rangeOf, thinned } from "./downsampling.js";

export const COLOURS = {
  blue: "#0072b2",
  orange: "#d55e00",
  green: "#009e73",
  pink: "#cc79a7",
  yellow: "#e69f00",
  sky: "#56b4e9",
  grey: "#9aa5b1",
  ink: "#1f2933",
};
const MOST_POINTS = 3000;
const DOUBLE_CLICK_MILLISECONDS = 350;
const SIGNS = { diamond: "◆", "circle-open": "○", x: "✕" };
const KEYS_HELP = "Arrow keys go from point to point, Enter opens one, plus and minus zoom, 0 resets.";
const CONFIG = { displayModeBar: false, showTips: false, doubleClick: false, showAxisRangeEntryBoxes: false };

/** Plots are drawn one at a time, once Plotly has loaded, so that the page answers in between. */
let lastTurn = new Promise((loaded) => {
  if (window.Plotly) loaded();
  byId("plotly").addEventListener("load", loaded);
});

const takeTurn = () => (lastTurn = lastTurn.then(() => new Promise((go) => setTimeout(go))));

/** Plotly reads tags and entities in any text that it draws. */
export const literal = (text) =>
  text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

/** Short enough for an axis or a legend. */
export const shortened = (text, most = 26) =>
  text.length > most ? `${text.slice(0, most / 2 - 1)}…${text.slice(-most / 2)}` : text;

export const line = (x, y, color, more = {}) => ({
  x,
  y,
  mode: "lines",
  hoverinfo: "skip",
  line: { color, width: 1.5, ...more },
});

/**
 * `x` and `y` are axes: a `title`, and any of Plotly's settings.
 * `points` are sets, each `{name, x, y, marker, number, describe(at), open(at)}`: `name` is for the
 * legend, `number` is written on the points, and `describe` gives lines of text.
 * `under` and `over` are plain Plotly traces. `isCropped` says that a given range may hide far points.
 */
export function plot({ title, remark, ...content }) {
  const drawing = Object.assign(
    element("zoomable-plot", { tabIndex: 0, role: "application", ariaLabel: `${title}. ${KEYS_HELP}` }),
    { content, memory: `zoom of ${title}: ${content.x.title}, ${content.y.title}` },
  );
  const tool = (text, label, work) => button(text, work, { title: label, ariaLabel: label, tabIndex: -1 });
  const tools = element(
    "div.tools",
    tool("+", "Zoom in", () => drawing.zoom(0.5)),
    tool("−", "Zoom out", () => drawing.zoom(2)),
    tool("⟲", "Reset the zoom", () => drawing.reset()),
  );
  const isLong = content.points.filter((set) => set.name).length > 4;
  return element(
    "figure",
    element("figcaption", element("h3", title), !isLong && legend(content.points), tools),
    drawing,
    isLong && legend(content.points),
    element("p.help", remark, " ", drawing.note),
  );
}

function legend(sets) {
  const entry = ({ name, marker }) => {
    const sign = element("span", { ariaHidden: "true" }, SIGNS[marker.symbol] ?? "●");
    sign.style.color = marker.color;
    return element("li", sign, shortened(name));
  };
  return element("ul.legend", sets.filter((set) => set.name).map(entry));
}

class ZoomablePlot extends HTMLElement {
  canvas = element("div.canvas");
  tip = element("div.tip", { role: "status" });
  ring = element("div.ring", { hidden: true });
  note = element("span.thinned");
  /** The drawn points from left to right, each as its set and position, and the one in hand. */
  drawn = [];
  current = null;

  async connectedCallback() {
    await takeTurn();
    if (!this.isConnected) return;
    const { x, y, points } = this.content;
    const onScale = (axis, values) =>
      values.map((value) => (value == null ? NaN : axis.type === "log" ? Math.log10(value) : value));
    this.sets = points.map((set) => ({ ...set, xs: onScale(x, set.x), ys: onScale(y, set.y) }));
    this.home = {
      x: x.range ?? rangeOf(this.sets.flatMap((set) => set.xs)),
      y: y.range ?? rangeOf(this.sets.flatMap((set) => set.ys)),
    };
    fill(this, this.canvas, this.ring, this.tip);
    const zoomed = recall(this.memory);
    await this.draw(JSON.stringify(zoomed?.home) === JSON.stringify(this.home) ? zoomed.view : this.home);
    if (!this.isConnected) return;
    const pointOf = ({ points: [point] }) => ({ set: this.sets[point.data.meta], at: point.customdata });
    this.canvas.on("plotly_hover", (event) => this.pointAt(pointOf(event)));
    this.canvas.on("plotly_unhover", () => this.pointAt(null));
    // A click opens its point only once it has turned out not to be the first of two.
    let pressedAt = -Infinity;
    const press = ({ timeStamp }) => {
      clearTimeout(this.opening);
      this.isDoubleClick = timeStamp - pressedAt < DOUBLE_CLICK_MILLISECONDS;
      pressedAt = timeStamp;
    };
    this.addEventListener("pointerdown", press, { capture: true });
    this.canvas.on("plotly_click", (event) => {
      const point = pointOf(event);
      if (!this.isDoubleClick) this.opening = setTimeout(() => open(point), DOUBLE_CLICK_MILLISECONDS);
    });
    this.canvas.on("plotly_doubleclick", () => this.reset());
    this.canvas.on("plotly_relayout", () =>
      this.moveTo({ x: this.canvas.layout.xaxis.range, y: this.canvas.layout.yaxis.range }),
    );
    this.onkeydown = (event) => this.obey(event);
    this.onblur = () => this.pointAt(null);
    this.resizing = new ResizeObserver(
      () => this.clientWidth !== this.canvas.layout.width && this.clientWidth && this.draw(this.view),
    );
    this.resizing.observe(this);
  }

  disconnectedCallback() {
    clearTimeout(this.opening);
    this.resizing?.disconnect();
    window.Plotly?.purge(this.canvas);
  }

  reset() {
    return this.moveTo(this.home);
  }

  /** Back then finds the plot as it was left, unless it has other data. */
  moveTo(view) {
    remember(this.memory, { home: this.home, view });
    return this.draw(view);
  }

  /** About the point in hand, or else the middle. */
  zoom(factor) {
    const kept = this.current;
    const scaled = ([low, high], middle = (low + high) / 2) => [
      middle - (factor * (high - low)) / 2,
      middle + (factor * (high - low)) / 2,
    ];
    this.moveTo({
      x: scaled(this.view.x, kept?.set.xs[kept.at]),
      y: scaled(this.view.y, kept?.set.ys[kept.at]),
    }).then(() => this.pointAt(kept));
  }

  draw(view) {
    const { x, y, under = [], over = [] } = this.content;
    this.view = { x: [...view.x], y: [...view.y] };
    const sorted = [view.x, view.y].map((range) => range.toSorted((one, other) => one - other));
    const visible = this.sets.map((set) => inView(set.xs, set.ys, ...sorted));
    const total = visible.flat().length;
    const share = (own) => Math.max(20, Math.round((MOST_POINTS * own.length) / total));
    const chosen = this.sets.map((set, n) =>
      thinned(visible[n], set.xs, set.ys, ...sorted, share(visible[n])),
    );
    this.drawn = chosen.flatMap((own, n) => own.map((at) => ({ set: this.sets[n], at })));
    this.drawn.sort((one, other) => one.set.xs[one.at] - other.set.xs[other.at]);
    const outside = this.content.isCropped && view === this.home && this.sets[0].xs.length - total;
    fill(
      this.note,
      this.drawn.length < total && `Thinned from ${count(total)} points. `,
      outside > 0 && `${count(outside)} more beyond the edge.`,
    );
    this.pointAt(null);

    const traces = this.sets.map((set, n) => ({
      mode: "markers",
      ...(set.number && { mode: "markers+text", text: `${set.number}`, textfont: { color: "#fff" } }),
      meta: n,
      x: chosen[n].map((at) => set.x[at]),
      y: chosen[n].map((at) => set.y[at]),
      customdata: chosen[n],
      hoverinfo: "none",
      marker: { size: 6, ...set.marker },
    }));
    const axis = (own, range) => ({
      ...{
        gridcolor: "#edf1f5",
        linecolor: "#b8c2cc",
        showline: true,
        zeroline: false,
        automargin: true,
        exponentformat: "SI",
      },
      ...own,
      title: { text: literal(own.title ?? ""), standoff: 6 },
      range: [...range],
    });
    const layout = {
      width: this.clientWidth,
      height: this.clientHeight,
      margin: { l: 54, r: 10, t: 8, b: 40 },
      font: { family: getComputedStyle(this).fontFamily, size: 11.5, color: "#46525e" },
      showlegend: false,
      hovermode: "closest",
      xaxis: axis(x, view.x),
      yaxis: axis(y, view.y),
    };
    return Plotly.react(this.canvas, [...under, ...traces, ...over], layout, CONFIG);
  }

  /** The tooltip is the page's own, so that a name in it is only ever text. */
  pointAt(point) {
    this.current = point;
    this.ring.hidden = !point;
    this.classList.toggle("opens", Boolean(point?.set.open));
    if (!point) return fill(this.tip);
    const { set, at } = point;
    const [first, ...rest] = set.describe(at).filter(Boolean);
    fill(
      this.tip,
      element("strong", first),
      rest.map((text) => element("div", text)),
    );
    const [frame, area] = [this, this.querySelector(".nsewdrag")].map((one) => one.getBoundingClientRect());
    const along = (value, [start, end]) => (value - start) / (end - start);
    const left = area.left - frame.left + area.width * along(set.xs[at], this.view.x);
    const top = area.bottom - frame.top - area.height * along(set.ys[at], this.view.y);
    Object.assign(this.ring.style, { left: `${left}px`, top: `${top}px` });
    const tipLeft = Math.max(
      0,
      Math.min(left - this.tip.offsetWidth / 2, frame.width - this.tip.offsetWidth),
    );
    Object.assign(this.tip.style, { left: `${tipLeft}px`, top: `${top - this.tip.offsetHeight - 14}px` });
  }

  obey(event) {
    const step = (by) => {
      const place = this.drawn.findIndex(
        ({ set, at }) => set === this.current?.set && at === this.current.at,
      );
      this.pointAt(this.drawn[Math.max(0, Math.min(place + by, this.drawn.length - 1))] ?? null);
    };
    const leap = Math.ceil(this.drawn.length / 20);
    const work = {
      ArrowRight: () => step(1),
      ArrowLeft: () => step(-1),
      ArrowUp: () => step(leap),
      ArrowDown: () => step(-leap),
      Enter: () => open(this.current),
      Escape: () => this.pointAt(null),
      "+": () => this.zoom(0.5),
      "=": () => this.zoom(0.5),
      "-": () => this.zoom(2),
      0: () => this.reset(),
    }[event.key];
    if (!work || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    work();
  }
}

const open = (point) => point?.set.open?.(point.at);

customElements.define("zoomable-plot", ZoomablePlot);
