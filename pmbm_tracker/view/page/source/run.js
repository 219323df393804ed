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

// A frame is one moment of the run. It takes 56 bytes. There is one for every `run.stride` scans.
const doubles = decode(run.frames, Float64Array);
const [singles, wholes] = [Float32Array, Uint32Array].map((Type) => new Type(doubles.buffer));
export const frameCount = doubles.length / 7;
export const timeOf = (frame) => doubles[7 * frame];
export const stampOf = (frame) => doubles[7 * frame + 1];
export const siteAt = (frame) => [...doubles.subarray(7 * frame + 2, 7 * frame + 5)];
export const peopleAt = (frame) => wholes[14 * frame + 13];
export const frameAt = (time) => Math.max(countUpTo(frameCount, timeOf, time) - 1, 0);
export const lastTime = timeOf(frameCount - 1);

export function lidarAt(frame) {
  const pose = [...singles.subarray(14 * frame + 10, 14 * frame + 13)];
  return Number.isNaN(pose[0]) ? null : pose;
}

/** The newest of a layer's snapshots. */
export const snapshotAt = (layer, frame) =>
  layer[countUpTo(layer.length, (i) => layer[i].scan, frame * run.stride) - 1];

/** By frame, the seconds without scans before the next one. It is 0 for a gap that the clock leaves out. */
const unwatched = new Map();
for (const { scan, start, end } of run.gaps) {
  const frame = Math.ceil(scan / run.stride) - 1;
  unwatched.set(frame, (unwatched.get(frame) ?? 0) + end - start);
}

export const watchedAfter = (frame) => Math.max(timeOf(frame + 1) - timeOf(frame) - (unwatched.get(frame) ?? 0), 0);

/** Cuts samples, each with a `frame`, wherever a frame is missing or the recording has a gap. */
export function unbroken(samples) {
  const stretches = [];
  samples.forEach((sample, i) => {
    if (samples[i - 1]?.frame !== sample.frame - 1 || unwatched.has(sample.frame - 1)) stretches.push([]);
    stretches.at(-1).push(sample);
  });
  return stretches;
}

// A row is one track in one frame. It takes 32 bytes.
const floats = decode(run.tracks, Float32Array);
const [ids, shorts] = [Uint32Array, Int16Array].map((Type) => new Type(floats.buffer));
const firstRows = new Uint32Array(frameCount + 1);
for (let frame = 0; frame < frameCount; frame++) firstRows[frame + 1] = firstRows[frame] + peopleAt(frame);

export const rowCount = firstRows[frameCount];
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
    frame,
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
  const people = snapshotAt(run.shadows, frame)?.hidden ?? [];
  return people.filter(([id]) => !tracked.has(id)).map(([id, ...place]) => ({ id, place }));
}

/** Those with a track, and those who are hidden. */
export const everyoneAt = (frame) => [...tracksAt(frame), ...hiddenAt(frame)];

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
