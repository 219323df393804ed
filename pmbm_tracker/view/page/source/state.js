// What the user has chosen. Whoever changes it calls `changed`, and the page is drawn again before the next paint.

import { clamp } from "replay/geometry.js";
import { frameAt, frameCount, lastTime, run, timeOf } from "replay/run.js";

export const SPEEDS = [0.25, 0.5, 1, 2, 4, 8, 16, 64, 256];

export const state = {
  frame: 0,
  time: timeOf(0),
  playing: false,
  speed: 1,
  layers: {},
  /** The id of the selected track, and the selected shape. */
  track: null,
  shape: null,
  /** The selected shape's corner, or middle of an edge, that the keys move. */
  handle: null,
  /** "select", or the kind of shape to draw. */
  tool: "select",
  /** In the site's frame: the corners drawn so far, the points of a shape while it is dragged, and the pointer. */
  draft: [],
  dragged: null,
  pointer: null,
  /** Whether the keys were used last, so that the middle of the picture stands in for the pointer. */
  byKeys: false,
  /** Why the last action did nothing, or how to take it back. */
  notice: "",
};

const painters = [];
let isDue = false;

export const onChange = (painter) => painters.push(painter);

export function changed(changes = {}) {
  Object.assign(state, changes);
  if (isDue) return;
  isDue = true;
  requestAnimationFrame((now) => {
    isDue = false;
    advance(now);
    for (const painter of painters) painter();
  });
}

export const seek = (time) => changed({ time: clamp(time, 0, lastTime), frame: frameAt(time) });

/** Whether the chosen time lies where the recording has no scans. */
export const isInGap = () => run.gaps.some(({ start, end }) => state.time > start + 1e-3 && state.time < end);
export const shownTime = () => (isInGap() ? state.time : timeOf(state.frame));

export function seekFrame(wanted) {
  const frame = clamp(wanted, 0, frameCount - 1);
  changed({ frame, time: timeOf(frame) });
}

let advancedAt = null;

export function togglePlay() {
  if (!state.playing && state.frame === frameCount - 1) seekFrame(0);
  advancedAt = null;
  changed({ playing: !state.playing });
}

/** A tab that was in the background goes on from where it was. */
function advance(now) {
  if (!state.playing) return;
  seek(state.time + state.speed * Math.min((now - (advancedAt ?? now)) / 1000, 1));
  state.playing = state.time < lastTime;
  advancedAt = now;
}

export function changeSpeed(steps) {
  changed({ speed: SPEEDS[clamp(SPEEDS.indexOf(state.speed) + steps, 0, SPEEDS.length - 1)] });
}
