// The plane. A point is [x, y], and a pose is [x, y, yaw].

export const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
export const between = (a, b, share) => [a[0] + (b[0] - a[0]) * share, a[1] + (b[1] - a[1]) * share];
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** From the frame that has this pose to the frame that it has it in. */
export function apply([x, y, yaw], [u, v]) {
  const [cos, sin] = [Math.cos(yaw), Math.sin(yaw)];
  return [x + cos * u - sin * v, y + sin * u + cos * v];
}

export const unapply = ([x, y, yaw], [u, v]) => apply([0, 0, -yaw], [u - x, v - y]);
export const compose = (outer, inner) => [...apply(outer, inner), outer[2] + inner[2]];

/** The edges of a polygon, or the one of a line, as pairs of points. */
export function edgesOf(points) {
  return points.length === 2 ? [points] : points.map((point, i) => [point, points[(i + 1) % points.length]]);
}

/** Positive if the point is on the left, looking from a to b. */
const side = (a, b, point) => (b[0] - a[0]) * (point[1] - a[1]) - (b[1] - a[1]) * (point[0] - a[0]);

/** How far from a to b the point is, as a share of the way. */
function along(a, b, point) {
  const [x, y] = [b[0] - a[0], b[1] - a[1]];
  return ((point[0] - a[0]) * x + (point[1] - a[1]) * y) / (x * x + y * y || 1);
}

export const distanceToEdge = ([a, b], point) => distance(point, between(a, b, clamp(along(a, b, point), 0, 1)));
export const distanceToOutline = (points, point) => Math.min(...edgesOf(points).map((e) => distanceToEdge(e, point)));

/** How a step crosses an edge, if it does: `way` is 1 from left to right and -1 back, after a `share` of the step. */
export function crossing([a, b], from, to) {
  const [before, after] = [side(a, b, from), side(a, b, to)];
  if (before > 0 === after > 0) return null;
  const share = before / (before - after);
  const at = along(a, b, between(from, to, share));
  return at >= 0 && at <= 1 ? { way: before > 0 ? 1 : -1, share } : null;
}

export function holds(corners, [x, y]) {
  let inside = false;
  for (const [a, b] of edgesOf(corners)) {
    if (a[1] > y !== b[1] > y && x < a[0] + ((y - a[1]) * (b[0] - a[0])) / (b[1] - a[1])) inside = !inside;
  }
  return inside;
}

export function crossesItself(corners) {
  const parts = ([a, b], [c, d]) => side(a, b, c) * side(a, b, d) < -1e-12;
  const edges = edgesOf(corners);
  return edges.some((one, i) => edges.slice(0, i).some((other) => parts(one, other) && parts(other, one)));
}

export const areaOf = (corners) =>
  Math.abs(edgesOf(corners).reduce((sum, [a, b]) => sum + side(corners[0], a, b), 0)) / 2;

export const middleOf = (points) => [0, 1].map((axis) => points.reduce((sum, p) => sum + p[axis], 0) / points.length);

/** The corners with the lowest and the highest x and y, after each point is `moved`. */
export function boundsOf(points, moved = (point) => point) {
  const low = [Infinity, Infinity];
  const high = [-Infinity, -Infinity];
  for (const each of points) {
    const point = moved(each);
    for (const axis of [0, 1]) {
      low[axis] = Math.min(low[axis], point[axis]);
      high[axis] = Math.max(high[axis], point[axis]);
    }
  }
  return [low, high];
}

/** Whether the bounding boxes of two outlines meet. */
export function mayOverlap(one, other) {
  const [[low, high], [otherLow, otherHigh]] = [boundsOf(one), boundsOf(other)];
  return [0, 1].every((axis) => low[axis] <= otherHigh[axis] && otherLow[axis] <= high[axis]);
}
