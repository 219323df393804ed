// What a click, a drag or a key does to the site and to the selection. Places come in as pixels.

import { areaOf, distance, distanceToOutline, holds } from "replay/geometry.js";
import { handlesOf } from "replay/outlines.js";
import { spans, tracksAt } from "replay/run.js";
import { freeName, objection, replace, site, undo, withoutRepeats } from "replay/site.js";
import { changed, seekFrame, state } from "replay/state.js";
import { siteToPixels, toPixels, toSite, view } from "replay/view.js";

const toCentimetres = (point) => point.map((value) => Math.round(100 * value) / 100);
const snapped = (pixel) => toCentimetres(toSite(pixel));
const shifted = (points, [x, y]) => points.map((point) => toCentimetres([point[0] + x, point[1] + y]));

export const chooseTool = (tool) => changed({ tool, draft: [], dragged: null, complaint: "", shape: null });

export function cancel() {
  if (state.tool === "select") changed({ track: null });
  chooseTool("select");
}

/** Selects a track, and goes to its first scan if it is not there now. */
export function chooseTrack(id) {
  changed({ track: id });
  if (id !== null && !tracksAt(state.frame).some((each) => each.id === id)) seekFrame(spans.get(id)[0]);
}

/** Puts a shape in the place of an old one and selects it, or else says why not. */
function commit(old, shape) {
  const complaint = objection(shape, old);
  changed(complaint ? { complaint } : { complaint, shape: replace(old, shape), tool: "select", draft: [] });
  changed({ dragged: null });
}

const reshape = (points) => commit(state.shape, { ...state.shape, points: withoutRepeats(points) });
export const rename = (shape, name) => commit(shape, { ...shape, name });
export const nudge = (shift) => reshape(shifted(state.shape.points, shift));

export function finish(points = state.draft) {
  commit(null, { kind: state.tool, name: freeName(state.tool), points: withoutRepeats(points) });
}

export function reverse() {
  if (state.shape?.kind === "line") reshape(state.shape.points.toReversed());
}

/** While a shape is being drawn, this takes back its last corner. */
export function remove() {
  if (state.shape) replace(state.shape, null);
  changed({ shape: null, draft: state.draft.slice(0, -1), complaint: "" });
}

export function takeBack() {
  if (state.draft.length) return remove();
  undo();
  changed({ shape: null, complaint: "" });
}

/** `reach` is how many pixels the pointer may miss by. */
export function click(pixel, reach) {
  if (state.tool !== "select") return addCorner(pixel, reach);
  const track = trackAt(pixel, reach);
  const shape = track ? null : (outlineAt(pixel, reach) ?? areaAt(pixel));
  changed({ shape, track: track?.id ?? (shape ? state.track : null), complaint: "" });
}

/** A second click on the first corner or the last closes an area. */
function addCorner(pixel, reach) {
  const { draft, tool } = state;
  const ends = draft.length ? [draft[0], draft.at(-1)] : [];
  if (ends.some((corner) => distance(siteToPixels(corner), pixel) <= reach)) {
    if (draft.length > 2) finish();
  } else if (tool === "line" && draft.length) finish([draft[0], snapped(pixel)]);
  else changed({ draft: [...draft, snapped(pixel)], complaint: "" });
}

function trackAt(pixel, reach) {
  const gap = (track) => distance(toPixels(track.place), pixel);
  const near = tracksAt(state.frame).filter((track) => gap(track) <= Math.max((track.length * view.scale) / 2, reach));
  return state.layers.tracks ? near.sort((a, b) => gap(a) - gap(b))[0] : undefined;
}

function outlineAt(pixel, reach) {
  const near = site.shapes.filter((shape) => distanceToOutline(shape.points.map(siteToPixels), pixel) <= reach);
  return near.includes(state.shape) ? state.shape : near.at(-1);
}

/** The smallest, so that one inside another can be reached. */
function areaAt(pixel) {
  const around = site.shapes.filter((shape) => shape.kind !== "line" && holds(shape.points, toSite(pixel)));
  return around.sort((a, b) => areaOf(a.points) - areaOf(b.points))[0] ?? null;
}

/** What a drag from here does, as `move`, `drop` and `abort`. Null if it pans the picture. */
export function startDrag(pixel, reach) {
  if (state.tool !== "select") return state.draft.length ? null : dragNew(snapped(pixel));
  const pointsFor = dragCorner(pixel, reach) ?? dragWhole(pixel, reach);
  return (
    pointsFor && {
      move: (to) => changed({ dragged: pointsFor(to) }),
      drop: () => state.shape && state.dragged && reshape(state.dragged),
      abort: () => changed({ dragged: null }),
    }
  );
}

/** A line from end to end, or a rectangle from corner to corner. */
function dragNew(a) {
  const abort = () => changed({ draft: [], dragged: null });
  changed({ draft: [a] });
  return {
    move(to) {
      const b = snapped(to);
      if (state.draft.length) changed({ dragged: state.tool === "line" ? [a, b] : [a, [b[0], a[1]], b, [a[0], b[1]]] });
    },
    drop() {
      if (state.dragged) finish(state.dragged);
      abort();
    },
    abort,
  };
}

/** A corner that is dropped on its neighbour is removed. */
function dragCorner(pixel, reach) {
  const gap = (handle) => distance(handle.pixel, pixel);
  const [handle] = (state.shape ? handlesOf(state.shape) : []).sort((a, b) => gap(a) - gap(b));
  if (!handle || gap(handle) > reach) return null;
  const { points } = state.shape;
  const neighbours = [handle.index - 1, handle.index + (handle.isNew ? 0 : 1)].map((i) => points.at(i % points.length));
  return (to) => {
    const joined = points.length > 3 && neighbours.find((each) => distance(siteToPixels(each), to) <= reach);
    return points.toSpliced(handle.index, handle.isNew ? 0 : 1, joined || snapped(to));
  };
}

/** Any shape by its outline, and the selected one by its inside too. */
function dragWhole(pixel, reach) {
  const start = toSite(pixel);
  const isWithin = state.shape && state.shape.kind !== "line" && holds(state.shape.points, start);
  const shape = outlineAt(pixel, reach) ?? (isWithin ? state.shape : null);
  if (!shape) return null;
  changed({ shape });
  return (to) =>
    shifted(
      shape.points,
      toSite(to).map((value, axis) => value - start[axis]),
    );
}
