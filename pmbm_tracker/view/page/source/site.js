// The site as it is edited. A shape has a kind, a name, points in the site's frame, counts, and its `origin` if it
// came from the site file. It is never changed in place, so that undoing is going back to an earlier list.

import { estimate } from "replay/estimates.js";
import { areaOf, crossesItself, distance, edgesOf, mayOverlap } from "replay/geometry.js";
import { decode, run } from "replay/run.js";

const MOST_CORNERS = 1000;

export const site = { shapes: run.site.shapes.map(unpack) };

function unpack(origin) {
  const { totals, times, ...shape } = { ...origin, origin };
  if (!totals) return estimated(shape);
  const decoded = times && Object.entries(times).map(([event, text]) => [event, decode(text, Float32Array)]);
  return { ...shape, totals, times: times ? Object.fromEntries(decoded) : estimate(shape).times };
}

function estimated(shape, shapes) {
  return shape.kind === "ignore" ? shape : { ...shape, ...estimate(shape, shapes), isEstimate: true };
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
  if (kind === "line") return distance(points[0], points.at(-1)) < 1e-3 ? "A line needs two different points." : "";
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

/**
 * The site's shapes with one in the place of an `old` one. With no old one it is added, and with no new one the old is
 * deleted. What has moved is counted anew, and so is all that an ignored area comes to or leaves.
 */
export function replaced(old, shape) {
  const shapes = old ? site.shapes.flatMap((each) => (each === old ? (shape ?? []) : each)) : [...site.shapes, shape];
  const areas = [old, shape].filter((each) => each?.kind === "ignore");
  const isStale = (each) =>
    each === shape ? shape.points !== old?.points : areas.some((area) => mayOverlap(area.points, each.points));
  return shapes.map((each) => (isStale(each) ? estimated(each, shapes) : each));
}
