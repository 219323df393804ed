// The heat map of presence: the seconds for which someone was on each spot of the floor, over the whole run.

import { boundsOf, clamp } from "replay/geometry.js";
import { eachRow, frameCount, placeOf, run, watchedAfter } from "replay/run.js";

const MOST_CELLS = 900;
/** Someone is on the spots within so many object widths of their centre, and that is so many cells. */
const [REACH, REACH_CELLS] = [0.625, 4];
/** Seconds. The scale is logarithmic, so that one walker shows however long another has stood. Less is not shown. */
const LEAST = 0.1;
const TICKS = [0.3, 1, 3, 10, 30, 60, 180, 600, 1800, 3600, 10800, 36000];
/** The share of the scale that a tick's label takes. */
const TICK_ROOM = 0.15;
export const RAMP = [
  [255, 225, 80, 110],
  [252, 170, 30, 190],
  [235, 80, 20, 215],
  [165, 0, 50, 230],
  [70, 0, 70, 240],
];

let made;

/** A raster with its `reach` in metres, its `ticks`, and `secondsAt` a place. Null if there was nobody. */
export function heatMap() {
  if (made === undefined) made = make();
  return made;
}

function make() {
  const [places, seconds] = [[], []];
  eachRow(0, frameCount - 2, (row, frame) => {
    places.push(placeOf(row));
    seconds.push(watchedAfter(frame));
  });
  if (!seconds.some(Boolean)) return null;
  const [low, high] = boundsOf(places);
  const sides = [0, 1].map((axis) => high[axis] - low[axis]);
  const cell = Math.max((REACH * run.objectWidth) / REACH_CELLS, Math.max(...sides) / MOST_CELLS);
  const radius = Math.max((REACH * run.objectWidth) / cell, 1);
  const corner = low.map((value) => value - (REACH_CELLS + 1) * cell);
  const [columns, rows] = sides.map((side) => Math.ceil(side / cell) + 2 * REACH_CELLS + 3);
  const indexOf = (place) => {
    const [column, row] = place.map((value, axis) => Math.floor((value - corner[axis]) / cell));
    return column >= 0 && column < columns ? row * columns + column : -1;
  };
  const sums = new Float32Array(columns * rows);
  places.forEach((place, i) => {
    sums[indexOf(place)] += seconds[i];
  });
  const values = spread(sums, columns, radius);
  const most = values.reduce((a, b) => Math.max(a, b), 1);
  const warm = values.filter((value) => value >= LEAST).sort();
  // Where a busy floor has had minutes everywhere, no colours are spent on fractions of a second.
  const ticks = [TICKS.findLast((tick) => tick <= warm[warm.length >> 1] / 10) ?? LEAST];
  const shareOf = (value) => Math.log(value / ticks[0]) / Math.log(most / ticks[0]);
  for (const tick of TICKS) {
    if (shareOf(tick) > shareOf(ticks.at(-1)) + TICK_ROOM && shareOf(tick) < 1 - 2 * TICK_ROOM) ticks.push(tick);
  }
  return {
    image: painted(values, shareOf, columns),
    pose: [...corner, 0],
    cell,
    reach: radius * cell,
    ticks: [...ticks, most].map((value) => ({ value, share: shareOf(value) })),
    secondsAt: (place) => values[indexOf(place)] ?? 0,
  };
}

/** Adds each cell's value to all within a radius. The rim is soft. */
function spread(values, columns, radius) {
  const [result, disc] = [new Float32Array(values.length), []];
  for (let y = -REACH_CELLS; y <= REACH_CELLS; y++) {
    for (let x = -REACH_CELLS; x <= REACH_CELLS; x++) {
      const weight = clamp(radius + 0.5 - Math.hypot(x, y), 0, 1);
      if (weight) disc.push([y * columns + x, weight]);
    }
  }
  values.forEach((value, i) => {
    if (value) for (const [offset, weight] of disc) result[i + offset] += weight * value;
  });
  return result;
}

function painted(values, shareOf, columns) {
  const pixels = new ImageData(columns, values.length / columns);
  values.forEach((value, i) => {
    if (value < LEAST) return;
    const level = (RAMP.length - 1) * Math.max(shareOf(value), 0);
    const below = Math.min(Math.floor(level), RAMP.length - 2);
    pixels.data.set(
      RAMP[below].map((part, k) => part + (RAMP[below + 1][k] - part) * (level - below)),
      4 * i,
    );
  });
  const image = Object.assign(document.createElement("canvas"), { width: pixels.width, height: pixels.height });
  image.getContext("2d").putImageData(pixels, 0, 0);
  return image;
}
