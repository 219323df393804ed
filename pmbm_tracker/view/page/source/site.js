// The site as it is edited. A shape has a kind, a name, points in the site's frame, and counts. It is never changed in
// place, so that undoing is going back to an earlier list.

import { estimate } from "replay/estimates.js";
import { areaOf, crossesItself, distance, edgesOf } from "replay/geometry.js";
import { decode, run } from "replay/run.js";

const MOST_CORNERS = 1000;

export const site = { shapes: run.site.shapes.map(unpack), history: [] };

function unpack({ kind, name, points, totals, times }) {
  if (!totals) return estimated({ kind, name, points });
  const decoded = times && Object.entries(times).map(([event, text]) => [event, decode(text, Float32Array)]);
  return { kind, name, points, totals, times: times ? Object.fromEntries(decoded) : estimate({ kind, points }).times };
}

function estimated(shape) {
  return shape.kind === "ignore" ? shape : { ...shape, ...estimate(shape), isEstimate: true };
}

/** Why the tracker would refuse a shape that takes the place of an `old` one, or nothing. */
export function objection({ kind, name, points }, old) {
  const others = site.shapes.filter((each) => each.kind === kind && each !== old);
  if (others.length + (kind === "ignore" ? run.site.masks.length : 0) >= run.mostShapes) {
    return `A site can have only ${run.mostShapes} of a kind.`;
  }
  if (kind !== "ignore" && !name.trim()) return `A ${kind} needs a name.`;
  if (kind !== "ignore" && others.some((each) => each.name === name)) return `There is a ${kind} of that name already.`;
  if (points.some((point) => !(Math.hypot(...point) < 1e8))) return "That is too far away.";
  if (kind === "line") return distance(...points) < 1e-3 ? "A line needs two different points." : "";
  if (points.length > MOST_CORNERS) return `An area can have only ${MOST_CORNERS} corners.`;
  if (crossesItself(points)) return "Its edges would cross. Go round the area in order.";
  return points.length < 3 || areaOf(points) < 1e-6 ? "An area needs three corners that are not on one line." : "";
}

export function freeName(kind) {
  const taken = new Set(site.shapes.map((each) => each.name));
  let number = 1;
  while (taken.has(`${kind}_${number}`)) number++;
  return kind === "ignore" ? "" : `${kind}_${number}`;
}

/** A corner that was dragged onto its neighbour becomes one with it. */
export function withoutRepeats(points) {
  return points.length < 3 ? points : edgesOf(points).flatMap(([a, b]) => (distance(a, b) < 1e-3 ? [] : [a]));
}

/** Puts a shape in the place of an old one. With no old one it is added, and with no new one the old is deleted. */
export function replace(old, shape) {
  const counted = shape && shape.points !== old?.points ? estimated(shape) : shape;
  site.history.push(site.shapes);
  const shapes = old ? site.shapes.map((each) => (each === old ? counted : each)) : [...site.shapes, counted];
  site.shapes = shapes.filter(Boolean);
  return counted;
}

export function undo() {
  site.shapes = site.history.pop() ?? site.shapes;
}

export function siteFile() {
  const list = (points) => `[${points.map(([x, y]) => `[${x}, ${y}]`).join(", ")}]`;
  const of = (kind) => site.shapes.filter((each) => each.kind === kind);
  const named = (kind) => of(kind).map(({ name, points }) => `  ${quoted(name)}: ${list(points)}`);
  const ignored = [...of("ignore").map((each) => list(each.points)), ...run.site.masks.map(quoted)];
  const block = (heading, rows) => (rows.length ? [heading, ...rows] : []);
  return [
    "version: 1",
    ...(run.frame ? [`frame: ${quoted(run.frame)}`] : []),
    ...(run.site.map ? [`map: ${quoted(run.site.map)}`] : []),
    ...block(
      "ignore:",
      ignored.map((each) => `  - ${each}`),
    ),
    ...block("lines:  # Forward is from left to right, looking from the first point to the second.", named("line")),
    ...block("zones:", named("zone")),
    "",
  ].join("\n");
}

/** Text that YAML reads back as the same text. */
function quoted(text) {
  if (/^[A-Za-z][\w./-]*$/.test(text) && !/^(null|true|false|yes|no|on|off|y|n)$/i.test(text)) return text;
  const escaped = (character) => `\\U${character.codePointAt(0).toString(16).padStart(8, "0")}`;
  return `"${text.replace(/["\\]/g, "\\$&").replace(/[^\p{L}\p{M}\p{N}\p{P}\p{S} ]/gu, escaped)}"`;
}
