// Counts for a shape that was drawn or moved on the page. The rules are those of site/counting.py, on the same paths.

import {
  between,
  boundsOf,
  crossing,
  distance,
  distanceToEdge,
  distanceToOutline,
  edgesOf,
  holds,
  mayOverlap,
} from "replay/geometry.js";
import { countUpTo, decode, run } from "replay/run.js";

const { margin, resumeTime, piece } = run.rules;
const fixes = decode(run.walks.fixes, Float32Array);
const flags = decode(run.walks.flags, Uint8Array);
const borders = decode(run.walks.borders, Float64Array);
/** As in page/walks.py. */
const [FIRST, JUMP, GONE, CUT, NEW] = [1, 2, 4, 8, 16];

/** The same `totals` and `times` as the tracker gives for a shape of the site file, among these `shapes`. */
export function estimate({ kind, points, minDwell = run.rules.minDwell }, shapes = run.site.shapes) {
  const [x, y] = run.walks.origin;
  const local = (corners) => corners.map((point) => [point[0] - x, point[1] - y]);
  const areas = shapes.flatMap((each) =>
    each.kind === "ignore" && mayOverlap(each.points, points) ? [local(each.points)] : [],
  );
  const isIgnored = ({ fix, from, to }, share) =>
    countUpTo(borders.length, (i) => borders[i], fix + share) % 2 === 1 ||
    areas.some((area) => holds(area, between(from, to, share)));
  const counts = kind === "line" ? atLine(local(points), isIgnored) : inZone(local(points), isIgnored, minDwell);
  for (const times of Object.values(counts.times)) times.sort((a, b) => a - b);
  return counts;
}

function atLine(line, isIgnored) {
  const times = { forward: [], backward: [] };
  let approach = null;
  const count = () => {
    if (!approach?.net) return;
    times[approach.net > 0 ? "forward" : "backward"].push(approach.time);
    Object.assign(approach, { net: 0, fromAfar: false });
  };
  const step = (leg) => {
    const { from, to, start, end, flag } = leg;
    const crossed = crossing(line, from, to);
    const isNear = distanceToEdge(line, to) <= margin;
    if (crossed || isNear) approach ??= { net: 0, fromAfar: distanceToEdge(line, from) > margin };
    if (crossed && !isIgnored(leg, crossed.share) && (!(flag & JUMP) || crossed.way === -approach.net))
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

function inZone(corners, isIgnored, minDwell) {
  /** The times at which visits began, and at which restarts have cut some off. */
  const [enter, cutOff] = [[], []];
  /** The present visit has the `seconds` that are not yet counted. */
  let [visit, seconds] = [null, 0];
  const resumes = (now) => {
    const index = cutOff.findIndex((then) => then <= now && waited(then, now) <= resumeTime);
    return index >= 0 && cutOff.splice(index, 1).length > 0;
  };
  const step = (leg) => {
    const { to, start, end, flag } = leg;
    if (flag & JUMP && holds(corners, to)) visit ??= { byJump: true, seconds: 0 };
    for (const [first, last] of flag & JUMP ? [] : passages(corners, leg)) {
      if (isIgnored(leg, (first + last) / 2)) continue;
      visit ??= { start: start + first * (end - start), seconds: 0, isCounted: flag & NEW && resumes(start) };
      visit.seconds += (last - first) * (end - start);
      if (!visit.isCounted && visit.seconds < minDwell) continue;
      if (!visit.isCounted && !visit.byJump) enter.push(visit.start);
      seconds += visit.seconds;
      Object.assign(visit, { isCounted: true, seconds: 0 });
    }
    if (visit && !holds(corners, to) && distanceToOutline(corners, to) > margin) visit = null;
    if (flag & CUT && visit?.isCounted && !visit.byJump) cutOff.push(end);
  };
  walkNear(corners, step, () => {
    visit = null;
  });
  return { times: { enter }, totals: { visits: enter.length, seconds } };
}

/** The short pieces of a leg that lie in a zone, as shares of the leg. */
function* passages(corners, { from, to }) {
  const shares = edgesOf(corners).flatMap((edge) => crossing(edge, from, to)?.share ?? []);
  const cuts = [0, ...shares.sort((a, b) => a - b), 1];
  for (let i = 1; i < cuts.length; i++) {
    const [first, length] = [cuts[i - 1], cuts[i] - cuts[i - 1]];
    if (!length || !holds(corners, between(from, to, first + length / 2))) continue;
    const count = Math.floor((length * distance(from, to)) / piece) + 1;
    for (let k = 0; k < count; k++) yield [first + (length * k) / count, first + (length * (k + 1)) / count];
  }
}

/** Seconds between two times, with the gaps that the clock skips. Fixes have times in single precision. */
function waited(then, now) {
  const gaps = run.gaps.filter(({ start }) => Math.fround(start) >= then && Math.fround(start) <= now);
  const skipped = gaps.reduce((sum, { start, end, seconds }) => sum + seconds - (end - start), 0);
  return now - then + Math.max(skipped, 0);
}

/** Calls `step` for each straight leg of a path that may come within the margin of a shape, and `end` after a path. */
function walkNear(points, step, end) {
  const [low, high] = boundsOf(points);
  const isOff = (a, b, axis) => Math.max(a, b) < low[axis] - margin || Math.min(a, b) > high[axis] + margin;
  for (let fix = 0; fix < flags.length; fix++) {
    const flag = flags[fix];
    if (flag & FIRST) end();
    const [a, b] = [3 * (flag & FIRST ? fix : fix - 1), 3 * fix];
    if (isOff(fixes[a + 1], fixes[b + 1], 0) || isOff(fixes[a + 2], fixes[b + 2], 1)) continue;
    const [from, to] = [a, b].map((at) => [fixes[at + 1], fixes[at + 2]]);
    step({ fix, flag, from, to, start: fixes[a], end: fixes[b] });
  }
  end();
}
