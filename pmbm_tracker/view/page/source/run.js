// The run that the page holds, as page/packing.py and page/writer.py packed it. Places are in the room's frame.

const element = document.getElementById("run");
export const run = JSON.parse(element.textContent);
element.remove();

export function decode(text, Type) {
  if (Uint8Array.fromBase64) return new Type(Uint8Array.fromBase64(text).buffer);
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = characters.charCodeAt(i);
  return new Type(bytes.buffer);
}

/** How many of some rising values are at most this one. */
export function countUpTo(length, valueAt, value) {
  let [low, high] = [0, length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (valueAt(middle) <= value) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function pointsOf([x, y, unit, text]) {
  const offsets = decode(text, Int16Array);
  return Array.from({ length: offsets.length / 2 }, (_, i) => [
    x + unit * offsets[2 * i],
    y + unit * offsets[2 * i + 1],
  ]);
}

// A frame is one moment of the run. It takes 48 bytes.
const doubles = decode(run.frames, Float64Array);
const [singles, wholes] = [Float32Array, Uint32Array].map((Type) => new Type(doubles.buffer));
export const frameCount = doubles.length / 6;
export const timeOf = (frame) => doubles[6 * frame];
export const siteAt = (frame) => [...doubles.subarray(6 * frame + 1, 6 * frame + 4)];
export const peopleAt = (frame) => wholes[12 * frame + 11];
export const frameAt = (time) => Math.max(countUpTo(frameCount, timeOf, time) - 1, 0);
export const lastTime = timeOf(frameCount - 1);

export function lidarAt(frame) {
  const pose = [...singles.subarray(12 * frame + 8, 12 * frame + 11)];
  return Number.isNaN(pose[0]) ? null : pose;
}

/** The newest of a layer's snapshots at a time. Their times are rounded. */
export const snapshotAt = (layer, time) => layer[countUpTo(layer.length, (i) => layer[i].time, time + 1e-4) - 1];

// A row is one track in one frame. It takes 32 bytes.
const floats = decode(run.tracks, Float32Array);
const [ids, shorts] = [Uint32Array, Int16Array].map((Type) => new Type(floats.buffer));
const firstRows = new Uint32Array(frameCount + 1);
for (let frame = 0; frame < frameCount; frame++) firstRows[frame + 1] = firstRows[frame] + peopleAt(frame);

export const idOf = (row) => ids[8 * row + 3];
export const placeOf = (row) => [floats[8 * row], floats[8 * row + 1]];

export function eachRow(firstFrame, lastFrame, visit) {
  for (let frame = firstFrame; frame <= lastFrame; frame++) {
    for (let row = firstRows[frame]; row < firstRows[frame + 1]; row++) visit(row, frame);
  }
}

function trackOf(row, frame) {
  const [vx, vy, length, width, yaw, existence, score, hidden] = shorts.subarray(16 * row + 8, 16 * row + 16);
  return {
    id: idOf(row),
    time: timeOf(frame),
    place: placeOf(row),
    velocity: [vx / 100, vy / 100],
    speed: Math.hypot(vx, vy) / 100,
    length: length / 100,
    width: width / 100,
    yaw: yaw / 1000,
    existence: existence / 10000,
    score: score / 100,
    travel: floats[8 * row + 2],
    hidden: hidden > 0,
  };
}

export const tracksAt = (frame) =>
  Array.from({ length: peopleAt(frame) }, (_, i) => trackOf(firstRows[frame] + i, frame));

/** The hidden people who can be placed, and have no track. They are kept with the shadows. */
export function hiddenAt(frame) {
  const tracked = new Set(tracksAt(frame).map(({ id }) => id));
  const people = snapshotAt(run.shadows, timeOf(frame))?.hidden ?? [];
  return people.filter(([id]) => !tracked.has(id)).map(([id, ...place]) => ({ id, place }));
}

/** By id, the first and the last frame of each track. */
export const spans = new Map();
eachRow(0, frameCount - 1, (row, frame) => {
  const span = spans.get(idOf(row));
  if (span) span[1] = frame;
  else spans.set(idOf(row), [frame, frame]);
});

/** One track in each of its frames. */
export function lifeOf(id) {
  const life = [];
  eachRow(...spans.get(id), (row, frame) => idOf(row) === id && life.push(trackOf(row, frame)));
  return life;
}
