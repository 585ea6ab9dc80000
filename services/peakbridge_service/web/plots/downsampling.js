// Plotly's WebGL needs `eval`, which the page's policy forbids, and its SVG slows beyond a few
// thousand points. So a plot draws a choice of the points in view, and chooses again at each zoom.

/** The positions of the points within the ranges. `xs` and `ys` are on the axes' own scales. */
export function inView(xs, ys, [left, right], [bottom, top]) {
  const found = [];
  for (let at = 0; at < xs.length; at++) {
    if (xs[at] >= left && xs[at] <= right && ys[at] >= bottom && ys[at] <= top) found.push(at);
  }
  return found;
}

/** At most `most` of them: one from each cell of a grid, so that no lone point is lost, and then an even share. */
export function thinned(positions, xs, ys, [left, right], [bottom, top], most) {
  if (positions.length <= most) return positions;
  const cells = Math.max(1, Math.floor(Math.sqrt(most / 6)) - 1);
  const firstInCell = new Map();
  for (const at of positions) {
    const column = Math.floor((cells * (xs[at] - left)) / (right - left));
    const cell = column * (cells + 1) + Math.floor((cells * (ys[at] - bottom)) / (top - bottom));
    if (!firstInCell.has(cell)) firstInCell.set(cell, at);
  }
  const chosen = new Set(firstInCell.values());
  const step = positions.length / Math.max(1, most - chosen.size);
  for (let place = 0; place < positions.length; place += step) chosen.add(positions[Math.floor(place)]);
  return [...chosen];
}

/** The range from one quantile of the finite values to its opposite, widened by a share of itself. */
export function rangeOf(values, { tail = 0, room = 0.05 } = {}) {
  const sorted = Float64Array.from(values).filter(Number.isFinite).sort();
  if (!sorted.length) return [0, 1];
  const skipped = Math.floor(tail * sorted.length);
  const [low, high] = [sorted[skipped], sorted.at(-1 - skipped)];
  const margin = room * (high - low) || 0.05 * Math.abs(high) || 0.05;
  return [low - margin, high + margin];
}
