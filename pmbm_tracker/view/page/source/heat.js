// The heat map of presence: the seconds that people spent on each patch of the floor, over the whole run.

import { boundsOf } from "replay/geometry.js";
import { eachRow, frameCount, placeOf, run, timeOf } from "replay/run.js";

const MOST_CELLS = 900;
/** Cells over which each place is spread, to either side. */
const BLUR = 3;
/** The colours span so many powers of ten. page.css has the same ones. */
const DECADES = 2;
const RAMP = [
  [255, 225, 80, 50],
  [250, 120, 20, 190],
  [150, 0, 40, 230],
];

let made;

/** A raster with its lowest and highest value, in seconds per m². Null if there was nobody. */
export function heatMap() {
  if (made === undefined) made = make();
  return made;
}

function make() {
  const [places, seconds] = [[], []];
  eachRow(0, frameCount - 2, (row, frame) => {
    places.push(placeOf(row));
    seconds.push(timeOf(frame + 1) - timeOf(frame));
  });
  if (!seconds.some(Boolean)) return null;
  const [low, high] = boundsOf(places);
  const cell = Math.max(run.objectWidth / 5, (high[0] - low[0]) / MOST_CELLS, (high[1] - low[1]) / MOST_CELLS);
  const corner = low.map((value) => value - (BLUR + 1) * cell);
  const [columns, rows] = [0, 1].map((axis) => Math.ceil((high[axis] - corner[axis]) / cell) + BLUR + 2);
  const sums = new Float32Array(columns * rows);
  places.forEach(([x, y], i) => {
    sums[Math.floor((y - corner[1]) / cell) * columns + Math.floor((x - corner[0]) / cell)] += seconds[i] / cell ** 2;
  });
  const values = blurred(blurred(sums, 1), columns);
  const most = values.reduce((a, b) => Math.max(a, b));
  return { image: painted(values, most, columns), pose: [...corner, 0], cell, least: most / 10 ** DECADES, most };
}

function blurred(values, stride) {
  const result = new Float32Array(values.length);
  values.forEach((value, i) => {
    for (let k = -BLUR; value && k <= BLUR; k++) {
      result[i + k * stride] += (value * (BLUR + 1 - Math.abs(k))) / (BLUR + 1) ** 2;
    }
  });
  return result;
}

function painted(values, most, columns) {
  const pixels = new ImageData(columns, values.length / columns);
  values.forEach((value, i) => {
    const level = (RAMP.length - 1) * (1 + Math.log10(value / most) / DECADES);
    if (level < 0) return;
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
