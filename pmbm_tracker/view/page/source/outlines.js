// Draws the site's shapes with their counts so far, the handles of the selected one, and the one that is being drawn.

import { between, boundsOf, distance, edgesOf, holds, middleOf, unapply } from "replay/geometry.js";
import { arrow, fill, label, shortened, stroke, trace } from "replay/pen.js";
import { countUpTo, frameCount, hiddenAt, siteAt, timeOf, tracksAt } from "replay/run.js";
import { site } from "replay/site.js";
import { state } from "replay/state.js";
import { middle, siteToPixels } from "replay/view.js";

const COLOURS = { line: "#0b4fd0", zone: "#007a5a", ignore: "#444444" };
/** Pixels: the length of a line's arrows, and of the shortest edge that gets a handle in its middle. */
const [ARROW, SHORTEST_SPLIT] = [22, 60];

/** In pixels. Dragging one moves the corner with its `index`, or adds one there if it `isNew`. */
export function handlesOf({ kind, points }) {
  const corners = points.map(siteToPixels);
  const middles = (kind === "line" ? [] : edgesOf(corners)).flatMap((edge, i) =>
    distance(...edge) < SHORTEST_SPLIT ? [] : [{ pixel: between(...edge, 0.5), index: i + 1, isNew: true }],
  );
  return [...corners.map((pixel, index) => ({ pixel, index, isNew: false })), ...middles];
}

export function drawShapes(context) {
  for (const shape of site.shapes) {
    const isSelected = shape === state.shape;
    const shown = isSelected && state.dragged ? { ...shape, points: state.dragged, times: null } : shape;
    (shape.kind === "line" ? drawLine : drawArea)(context, shown, isSelected ? 4 : 2.5);
    for (const { pixel, isNew } of isSelected ? handlesOf(shown) : []) drawHandle(context, pixel, shape.kind, isNew);
  }
  if (state.draft.length) drawDraft(context);
}

function soFar(times) {
  const now = state.frame === frameCount - 1 ? Infinity : timeOf(state.frame);
  return countUpTo(times.length, (i) => times[i], now);
}

function drawLine(context, { name, points, times }, width) {
  const [a, b] = points.map(siteToPixels);
  const length = distance(a, b) || 1;
  const along = [(b[0] - a[0]) / length, (b[1] - a[1]) / length];
  const centre = between(a, b, 0.5);
  const beside = (text, [x, y], [u, v]) => {
    const align = Math.abs(u) < 0.4 ? "center" : u > 0 ? "left" : "right";
    label(context, text, [x + 6 * u, y + 11 * v], COLOURS.line, align);
  };
  trace(context, [a, b]);
  stroke(context, COLOURS.line, width);
  for (const [way, sign] of [
    ["forward", 1],
    ["backward", -1],
  ]) {
    const outward = [-sign * along[1], sign * along[0]]; // The y of pixels runs down.
    const tip = [centre[0] + ARROW * outward[0], centre[1] + ARROW * outward[1]];
    arrow(context, centre, tip, COLOURS.line);
    beside(times ? `${way} ${soFar(times[way])}` : way, tip, outward);
  }
  beside(shortened(name), a, [-1.5 * along[0], -1.5 * along[1]]);
}

/** A zone's label stands above it, out of the way of those who are in it. */
function drawArea(context, { kind, name, points, times }, width) {
  const corners = points.map(siteToPixels);
  const [low, high] = boundsOf(corners);
  trace(context, corners, true);
  fill(context, `${COLOURS[kind]}${kind === "zone" ? "1c" : "44"}`);
  stroke(context, COLOURS[kind], width, kind === "zone" ? [] : [6, 4]);
  if (kind === "ignore") return label(context, "ignored", middleOf(corners), COLOURS[kind]);
  const people = [...tracksAt(state.frame), ...hiddenAt(state.frame)];
  const now = people.filter(({ place }) => holds(points, unapply(siteAt(state.frame), place)));
  const counts = times ? `: ${now.length} now, ${soFar(times.enter)} so far` : "";
  label(context, shortened(name) + counts, [(low[0] + high[0]) / 2, low[1] - 13], COLOURS[kind]);
}

function drawHandle(context, pixel, kind, isSmall) {
  context.beginPath();
  context.arc(...pixel, isSmall ? 3.5 : 6, 0, 2 * Math.PI);
  fill(context, "white");
  stroke(context, COLOURS[kind], 2);
}

function drawDraft(context) {
  const corners = (state.dragged ?? state.draft).map(siteToPixels);
  const pointer = state.byKeys ? middle() : state.pointer && siteToPixels(state.pointer);
  trace(context, pointer && !state.dragged ? [...corners, pointer] : corners, true);
  fill(context, `${COLOURS[state.tool]}1c`);
  stroke(context, COLOURS[state.tool], 2, [5, 4]);
  for (const corner of corners) drawHandle(context, corner, state.tool, false);
}
