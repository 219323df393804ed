// The camera: from the room's frame and the site's to pixels, and back. The site's x axis points to the right.

import { apply, boundsOf, clamp, unapply } from "replay/geometry.js";
import { frameCount, lidarAt, placeOf, pointsOf, rowCount, run, siteAt } from "replay/run.js";
import { site } from "replay/site.js";
import { changed, state } from "replay/state.js";

const SCALES = [0.02, 3000];
/** Pixels that a fitted picture leaves free for the buttons and the labels: left and right, and above and below. */
const PADDING = [
  [24, 60],
  [68, 44],
];

export const canvas = document.getElementById("room");
export const walls = pointsOf(run.walls);

/** `pose` is that of the picture's middle, in the room. `scale` is in pixels a metre. */
export const view = { pose: [0, 0, siteAt(frameCount - 1)[2]], scale: 50, width: 1, height: 1, isFitted: true };

export function toPixels(point) {
  const [x, y] = unapply(view.pose, point);
  return [view.width / 2 + view.scale * x, view.height / 2 - view.scale * y];
}

export const toRoom = ([x, y]) =>
  apply(view.pose, [(x - view.width / 2) / view.scale, (view.height / 2 - y) / view.scale]);
export const siteToPixels = (point) => toPixels(apply(siteAt(state.frame), point));
export const toSite = (pixel) => unapply(siteAt(state.frame), toRoom(pixel));
export const middle = () => [view.width / 2, view.height / 2];

export function lookAt([x, y]) {
  view.pose = [x, y, view.pose[2]];
  view.isFitted = false;
}

/** Moves the picture by so many pixels. */
export function pan(x, y) {
  lookAt(toRoom([view.width / 2 - x, view.height / 2 - y]));
  changed({ layers: { ...state.layers, follow: false } });
}

export function zoom(factor, pixel = middle()) {
  const held = toRoom(pixel);
  view.scale = clamp(view.scale * factor, ...SCALES);
  const [x, y] = toRoom(pixel);
  lookAt([view.pose[0] + held[0] - x, view.pose[1] + held[1] - y]);
  changed();
}

/** The turn of the picture never changes. */
const turn = [0, 0, view.pose[2]];
const upright = (point) => unapply(turn, point);
const runBounds = boundsOf(landmarks(), upright);

export function fit() {
  const shapes = site.shapes.flatMap(({ points }) => points.map((point) => apply(siteAt(state.frame), point)));
  const [low, high] = boundsOf([...runBounds, ...shapes.map(upright)]);
  const least = 10 * run.objectWidth;
  const [[left, right], [top, bottom]] = PADDING;
  const room = [view.width - left - right, view.height - top - bottom];
  const scales = room.map((pixels, i) => pixels / Math.max(high[i] - low[i], least));
  view.scale = clamp(Math.min(...scales), ...SCALES);
  lookAt(apply(turn, [(low[0] + high[0]) / 2, (low[1] + high[1]) / 2]));
  lookAt(toRoom([(view.width + right - left) / 2, (view.height + bottom - top) / 2]));
  view.isFitted = true;
  changed();
}

/** Everyone at every moment, the lidar's way, and all but the farthest of the walls. */
function* landmarks() {
  for (let row = 0; row < rowCount; row++) yield placeOf(row);
  for (let frame = 0; frame < frameCount; frame++) if (lidarAt(frame)) yield lidarAt(frame);
  for (const { hidden } of run.shadows) for (const [, x, y] of hidden) yield [x, y];
  yield* inner(walls, 0.05);
  if (!rowCount && !lidarAt(0)) yield* [[0, 0], ...pointsOf(run.foreground[0].points)];
}

/** Without the share of the points that lie farthest from the middle one. */
function inner(points, share) {
  const sorted = (values) => Float64Array.from(values).sort();
  const [x, y] = [0, 1].map((axis) => sorted(points.map((point) => point[axis]))[points.length >> 1]);
  const reach = (point) => Math.hypot(point[0] - x, point[1] - y);
  const limit = sorted(points.map(reach))[Math.floor((1 - share) * points.length)];
  return points.filter((point) => reach(point) <= limit);
}

/** A canvas's context, cleared, with one unit for each pixel of the page however dense the screen is. */
export function freshContext(target) {
  const [width, height] = [target.clientWidth, target.clientHeight].map((side) => Math.round(side * devicePixelRatio));
  if (target.width !== width || target.height !== height) Object.assign(target, { width, height });
  const context = target.getContext("2d");
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  context.clearRect(0, 0, target.clientWidth, target.clientHeight);
  return context;
}

new ResizeObserver(() => {
  Object.assign(view, { width: canvas.clientWidth, height: canvas.clientHeight });
  if (view.isFitted) fit();
  changed();
}).observe(canvas);
