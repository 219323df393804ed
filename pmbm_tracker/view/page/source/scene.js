// Draws the room at the chosen moment, from the floor up.

import { apply, boundsOf, compose, distance } from "replay/geometry.js";
import { heatMap } from "replay/heat.js";
import { Labels } from "replay/labels.js";
import { drawHandles, drawShapes } from "replay/outlines.js";
import { arrow, colourOf, dot, fill, INK, stroke, trace } from "replay/pen.js";
import {
  eachRow,
  frameAt,
  hiddenAt,
  idOf,
  lidarAt,
  lifeOf,
  placeOf,
  pointsOf,
  run,
  siteAt,
  snapshotAt,
  timeOf,
  tracksAt,
  unbroken,
} from "replay/run.js";
import { changed, isInGap, state } from "replay/state.js";
import { canvas, freshContext, lookAt, middle, siteToPixels, toPixels, toSite, view, walls } from "replay/view.js";

/** Seconds. On a thinned page, older returns are pale, so that they do not pass for people who are not tracked. */
const FRESH = 0.25;
const NEVER_SEEN = "rgb(150 168 200)";
const DART = [
  [10, 0],
  [-7, 7],
  [-3, 0],
  [-7, -7],
];

const maps = run.maps.map((raster) => loaded(raster, () => changed()));
/** The picture of the shadows that is shown, and the one that is being decoded. */
const shadows = { shown: null, next: null };
let selectedWay = { id: null, stretches: [] };

function loaded(raster, onLoad) {
  return { ...raster, image: Object.assign(new Image(), { onload: onLoad, src: raster.image }) };
}

export function drawScene() {
  const { layers, frame } = state;
  const [context, time, lidar] = [freshContext(canvas), timeOf(frame), lidarAt(frame)];
  if (layers.follow && lidar) lookAt(lidar);
  context.fillStyle = layers.shadows ? NEVER_SEEN : "white";
  context.fillRect(0, 0, view.width, view.height);
  if (layers.shadows) drawShadows(context, snapshotAt(run.shadows, frame));
  if (layers.room)
    for (const map of maps) drawRaster(context, { ...map, pose: compose(siteAt(frame), map.pose) }, false);
  drawGrid(context);
  if (layers.heat && heatMap()) drawRaster(context, heatMap(), true);
  if (layers.room) drawDots(context, walls, "#4a5062", Math.max(0.04 * view.scale, 1.5));
  if (state.track !== null) drawWay(context, state.track);
  if (layers.trails) drawTrails(context, frame);
  if (layers.tracks) for (const track of tracksAt(frame)) drawOutline(context, track);
  const scans = snapshotAt(run.scans, frame);
  for (const snapshot of layers.returns ? [scans, snapshotAt(run.foreground, frame)] : []) {
    if (snapshot)
      drawDots(context, pointsOf(snapshot.points), time - snapshot.time > FRESH ? "#d81e1e30" : "#d81e1e", 2);
  }
  for (const pose of lidar ? [lidar, ...(scans?.lidars ?? [])] : []) drawLidar(context, pose);
  const labels = new Labels();
  drawShapes(context, labels);
  if (layers.tracks) addIds(labels, frame);
  labels.draw(context);
  drawHandles(context);
  context.fillStyle = "#ffffffa0";
  if (isInGap()) context.fillRect(0, 0, view.width, view.height);
  if (state.byKeys) drawCross(context);
}

/** The last picture stays until the next is decoded, so that nothing flickers. */
function drawShadows(context, wanted) {
  if (wanted && wanted.scan !== shadows.shown?.scan && !shadows.next) {
    shadows.next = loaded(wanted, () => {
      Object.assign(shadows, { shown: shadows.next, next: null });
      changed();
    });
  }
  if (shadows.shown) drawRaster(context, shadows.shown, true);
}

function drawRaster(context, { image, pose, cell }, isSmooth) {
  if (!image.width) return;
  context.save();
  context.translate(...toPixels(pose));
  context.rotate(view.pose[2] - pose[2]);
  context.scale(cell * view.scale, -cell * view.scale);
  context.imageSmoothingEnabled = isSmooth || cell * view.scale < 1;
  context.drawImage(image, 0, 0);
  context.restore();
}

/** Metres between the lines of the grid. */
export const gridStep = () => 10 ** Math.ceil(Math.log10(18 / view.scale));

function drawGrid(context) {
  const step = gridStep();
  const [low, high] = boundsOf(
    [
      [0, 0],
      [view.width, 0],
      [0, view.height],
      [view.width, view.height],
    ].map(toSite),
  );
  context.beginPath();
  for (const axis of [0, 1]) {
    for (let line = Math.ceil(low[axis] / step); line * step <= high[axis]; line++) {
      context.moveTo(...siteToPixels(low.with(axis, line * step)));
      context.lineTo(...siteToPixels(high.with(axis, line * step)));
    }
  }
  stroke(context, "#14182b18", 1);
}

function drawDots(context, points, colour, size) {
  context.fillStyle = colour;
  for (const point of points) {
    const [x, y] = toPixels(point);
    if (x > 0 && y > 0 && x < view.width && y < view.height) context.fillRect(x - size / 2, y - size / 2, size, size);
  }
}

/** It is broken where the track has no rows. */
function drawPath(context, stretches, colour, width, dash) {
  for (const stretch of stretches) {
    const pixels = stretch.map(({ place }) => toPixels(place));
    trace(context, pixels);
    stroke(context, colour, width, dash);
    if (pixels.length === 1) dot(context, pixels[0], colour, width);
  }
}

function drawTrails(context, now) {
  const trails = new Map(tracksAt(now).map(({ id }) => [id, []]));
  const add = (row, frame) => trails.get(idOf(row))?.push({ frame, place: placeOf(row) });
  eachRow(Math.min(frameAt(timeOf(now) - run.trailTime), now), now, add);
  for (const [id, trail] of trails) drawPath(context, unbroken(trail), `${colourOf(id)}b0`, 2);
}

/** All of the selected track's way. */
function drawWay(context, id) {
  if (selectedWay.id !== id) selectedWay = { id, stretches: unbroken(lifeOf(id)) };
  drawPath(context, selectedWay.stretches, colourOf(id), 1.5, [4, 3]);
}

function drawOutline(context, { id, place, velocity, length, width, yaw, hidden }) {
  const [centre, colour] = [toPixels(place), colourOf(id)];
  const tip = toPixels([place[0] + velocity[0], place[1] + velocity[1]]);
  const radii = [length, width].map((side) => Math.max((side * view.scale) / 2, 3));
  if (distance(centre, tip) > radii[1] + 6) arrow(context, centre, tip, colour);
  context.beginPath();
  context.ellipse(...centre, ...radii, view.pose[2] - yaw, 0, 2 * Math.PI);
  if (!hidden) fill(context, `${colour}55`);
  stroke(context, colour, id === state.track ? 4 : 2, hidden ? [3, 3] : []);
}

function addIds(labels, frame) {
  for (const { id, place, length, width, hidden } of tracksAt(frame)) {
    const [x, y] = toPixels(place);
    const above = width * view.scale > 34 ? 0 : Math.max((length * view.scale) / 2, 3) + 8;
    labels.add(hidden ? `(${id})` : `${id}`, [x, y - above], { isNeeded: true });
  }
  for (const { id, place } of hiddenAt(frame)) labels.add(`(${id})`, toPixels(place), { isNeeded: true });
}

function drawLidar(context, pose) {
  trace(
    context,
    DART.map((corner) => apply([...toPixels(pose), view.pose[2] - pose[2]], corner)),
    true,
  );
  stroke(context, "white", 2);
  fill(context, INK);
}

function drawCross(context) {
  const [x, y] = middle();
  trace(context, [
    [x - 9, y],
    [x + 9, y],
    [x, y],
    [x, y - 9],
    [x, y + 9],
  ]);
  stroke(context, "white", 3);
  stroke(context, INK, 1);
}
