// Counts for a shape that was drawn or moved on the page. The rules are those of site/counting.py, on the same paths.

import { between, boundsOf, crossing, distanceToEdge, distanceToOutline, edgesOf, holds } from "replay/geometry.js";
import { decode, run } from "replay/run.js";

const { margin } = run.rules;
const fixes = decode(run.walks.fixes, Float32Array);
const flags = decode(run.walks.flags, Uint8Array);
/** As in page/walks.py. */
const [FIRST, JUMP, GONE] = [1, 2, 4];

/** The same `totals` and `times` as the tracker gives for a shape of the site file. */
export function estimate({ kind, points }) {
  const [x, y] = run.walks.origin;
  const corners = points.map((point) => [point[0] - x, point[1] - y]);
  const counts = kind === "line" ? atLine(corners) : inZone(corners);
  for (const times of Object.values(counts.times)) times.sort((a, b) => a - b);
  return counts;
}

function atLine(line) {
  const times = { forward: [], backward: [] };
  let approach = null;
  const count = () => {
    if (!approach?.net) return;
    times[approach.net > 0 ? "forward" : "backward"].push(approach.time);
    Object.assign(approach, { net: 0, fromAfar: false });
  };
  const step = (from, to, start, end, flag) => {
    const crossed = crossing(line, from, to);
    const isNear = distanceToEdge(line, to) <= margin;
    if (crossed || isNear) approach ??= { net: 0, fromAfar: distanceToEdge(line, from) > margin };
    if (crossed && (!(flag & JUMP) || crossed.way === -approach.net))
      Object.assign(approach, { net: approach.net + crossed.way, time: start + crossed.share * (end - start) });
    if (!isNear || (flag & GONE && approach.fromAfar)) count();
    if (!isNear) approach = null;
  };
  walkNear(line, step, () => {
    if (approach?.fromAfar) count();
    approach = null;
  });
  return { times, totals: { forward: times.forward.length, backward: times.backward.length } };
}

function inZone(corners) {
  const [edges, enter] = [edgesOf(corners), []];
  let [seconds, isVisiting] = [0, false];
  const step = (from, to, start, end, flag) => {
    const cuts = [0, ...edges.flatMap((edge) => crossing(edge, from, to)?.share ?? []).sort((a, b) => a - b), 1];
    if (flag & JUMP) isVisiting ||= holds(corners, to);
    for (let i = 1; i < cuts.length && !(flag & JUMP); i++) {
      if (cuts[i] === cuts[i - 1] || !holds(corners, between(from, to, (cuts[i - 1] + cuts[i]) / 2))) continue;
      if (!isVisiting) enter.push(start + cuts[i - 1] * (end - start));
      isVisiting = true;
      seconds += (cuts[i] - cuts[i - 1]) * (end - start);
    }
    if (isVisiting && !holds(corners, to) && distanceToOutline(corners, to) > margin) isVisiting = false;
  };
  walkNear(corners, step, () => {
    isVisiting = false;
  });
  return { times: { enter }, totals: { visits: enter.length, seconds } };
}

/** Calls `step` for each straight piece of a path that may come within the margin of a shape, and `end` after a path. */
function walkNear(points, step, end) {
  const [low, high] = boundsOf(points);
  const isOff = (a, b, axis) => Math.max(a, b) < low[axis] - margin || Math.min(a, b) > high[axis] + margin;
  flags.forEach((flag, fix) => {
    if (flag & FIRST) end();
    const [a, b] = [3 * (flag & FIRST ? fix : fix - 1), 3 * fix];
    if (isOff(fixes[a + 1], fixes[b + 1], 0) || isOff(fixes[a + 2], fixes[b + 2], 1)) return;
    step([fixes[a + 1], fixes[a + 2]], [fixes[b + 1], fixes[b + 2]], fixes[a], fixes[b], flag);
  });
  end();
}
