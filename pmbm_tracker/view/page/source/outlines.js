// Draws the site's shapes with their counts so far, the handles of the selected one, and the one that is being drawn.

import { between, boundsOf, distance, holds, middleOf, unapply } from "replay/geometry.js";
import { arrow, dot, fill, shortened, stroke, trace } from "replay/pen.js";
import { countUpTo, everyoneAt, frameCount, siteAt, timeOf } from "replay/run.js";
import { site } from "replay/site.js";
import { state } from "replay/state.js";
import { middle, siteToPixels } from "replay/view.js";

const COLOURS = { line: "#0b4fd0", zone: "#007a5a", ignore: "#444444" };
/** Pixels: the length of a line's arrows, and of the shortest edge that gets a handle in its middle. */
const [ARROW, SHORTEST_SPLIT] = [22, 60];

/** In order round the shape. Moving one moves the corner with its `index`, or adds one there if it `isNew`. */
export function handlesOf({ kind, points }) {
  const handle = (place, index, isNew) => ({ place, pixel: siteToPixels(place), index, isNew });
  return points.flatMap((point, i) => {
    const next = points[(i + 1) % points.length];
    const isSplit = kind !== "line" && distance(siteToPixels(point), siteToPixels(next)) >= SHORTEST_SPLIT;
    return [handle(point, i, false), ...(isSplit ? [handle(between(point, next, 0.5), i + 1, true)] : [])];
  });
}

export const isChosen = ({ index, isNew }) => index === state.handle?.index && isNew === state.handle.isNew;

const selected = () =>
  state.shape && state.dragged ? { ...state.shape, points: state.dragged, times: null } : state.shape;

/** The selected shape's labels have the first choice. */
export function drawShapes(context, labels) {
  const draw = (shape, width) => (shape.kind === "line" ? drawLine : drawArea)(context, labels, shape, width);
  if (state.shape) draw(selected(), 4);
  for (const shape of site.shapes) if (shape !== state.shape) draw(shape, 2.5);
}

export function drawHandles(context) {
  for (const each of state.shape ? handlesOf(selected()) : []) {
    drawHandle(context, each.pixel, state.shape.kind, isChosen(each) ? 8 : each.isNew ? 3.5 : 6, isChosen(each));
  }
  if (state.tool !== "select") drawDraft(context);
}

function soFar(times) {
  const now = state.frame === frameCount - 1 ? Infinity : timeOf(state.frame);
  return countUpTo(times.length, (i) => times[i], now);
}

function drawLine(context, labels, { name, points, times }, width) {
  const [a, b] = points.map(siteToPixels);
  const length = distance(a, b) || 1;
  const along = [(b[0] - a[0]) / length, (b[1] - a[1]) / length];
  const centre = between(a, b, 0.5);
  const beside = (text, [x, y], [u, v]) => {
    const align = Math.abs(u) < 0.4 ? "center" : u > 0 ? "left" : "right";
    labels.add(text, [x + 4 * u, y + 11 * v], { colour: COLOURS.line, align });
  };
  trace(context, [a, b]);
  stroke(context, COLOURS.line, width);
  beside(shortened(name), a, [-2 * along[0], -1.5 * along[1]]);
  for (const [way, sign] of [
    ["forward", 1],
    ["backward", -1],
  ]) {
    const outward = [-sign * along[1], sign * along[0]]; // The y of pixels runs down.
    const tip = [centre[0] + ARROW * outward[0], centre[1] + ARROW * outward[1]];
    arrow(context, centre, tip, COLOURS.line);
    beside(times ? `${way} ${soFar(times[way])}` : way, tip, outward);
  }
}

/** A zone's label stands above it, out of the way of those who are in it. */
function drawArea(context, labels, { kind, name, points, times }, width) {
  const corners = points.map(siteToPixels);
  const [low, high] = boundsOf(corners);
  trace(context, corners, true);
  fill(context, `${COLOURS[kind]}${kind === "zone" ? "1c" : "44"}`);
  stroke(context, COLOURS[kind], width, kind === "zone" ? [] : [6, 4]);
  if (kind === "ignore") return labels.add("ignored", middleOf(corners), { colour: COLOURS[kind] });
  const isIgnored = (place) => site.shapes.some((each) => each.kind === "ignore" && holds(each.points, place));
  const places = everyoneAt(state.frame).map(({ place }) => unapply(siteAt(state.frame), place));
  const now = places.filter((place) => holds(points, place) && !isIgnored(place));
  const counts = times ? `: ${now.length} now, ${soFar(times.enter)} so far` : "";
  labels.add(shortened(name) + counts, [(low[0] + high[0]) / 2, low[1] - 13], { colour: COLOURS[kind] });
}

function drawHandle(context, pixel, kind, radius = 6, isFilled = false) {
  dot(context, pixel, isFilled ? "#ffc400" : "white", radius);
  stroke(context, COLOURS[kind], 2);
}

function drawDraft(context) {
  const corners = (state.dragged ?? state.draft).map(siteToPixels);
  const pointer = state.byKeys ? middle() : state.pointer && siteToPixels(state.pointer);
  trace(context, pointer && !state.dragged ? [...corners, pointer] : corners, true);
  fill(context, `${COLOURS[state.tool]}1c`);
  stroke(context, COLOURS[state.tool], 2, [5, 4]);
  for (const corner of corners) drawHandle(context, corner, state.tool);
}
