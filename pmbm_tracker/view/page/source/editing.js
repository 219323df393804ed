// What a click, a drag or a key does to the site and to the selection. Places come in as pixels.

import { counted } from "replay/dom.js";
import { areaOf, distance, distanceToOutline, holds } from "replay/geometry.js";
import { forgetDraft, step } from "replay/history.js";
import { handlesOf, isChosen } from "replay/outlines.js";
import { everyoneAt, run, spans } from "replay/run.js";
import { freeName, objection, replaced, site, withoutRepeats } from "replay/site.js";
import { changed, seekFrame, state } from "replay/state.js";
import { siteToPixels, toPixels, toSite, view } from "replay/view.js";

const toCentimetres = (point) => point.map((value) => Math.round(100 * value) / 100);
const snapped = (pixel) => toCentimetres(toSite(pixel));
const shifted = (points, [x, y]) => points.map((point) => toCentimetres([point[0] + x, point[1] + y]));

const select = (shape) => changed({ shape, handle: null });

/** Corners that are left unfinished can be brought back. */
export function chooseTool(tool) {
  const corners = state.draft.length;
  if (!corners) changed({ tool, notice: "", shape: null, handle: null });
  else if (tool !== state.tool)
    step({ tool, draft: [], notice: `Undo brings back the ${counted(corners, "corner")}.` });
}

/** A shape that is being drawn goes on. */
export function chooseShape(shape) {
  if (!state.draft.length && shape !== state.shape) changed({ shape, handle: null, tool: "select" });
}

export function cancel() {
  if (state.handle) return changed({ handle: null });
  if (state.tool === "select") changed({ track: null });
  chooseTool("select");
}

/** Selects a track, and goes to its first scan if it is not there now. */
export function chooseTrack(id) {
  changed({ track: id });
  if (id !== null && !everyoneAt(state.frame).some((each) => each.id === id)) seekFrame(spans.get(id)[0]);
}

/** Those who can be selected at this moment. */
const present = () => everyoneAt(state.frame).filter(({ id }) => spans.has(id));

/** The item so many `steps` on from an index. Past either end comes null, and then the other end. */
const cycled = (items, index, steps) => [null, ...items].at((index + 1 + steps) % (items.length + 1));

export function nextTrack(steps) {
  const ids = present()
    .map(({ id }) => id)
    .sort((a, b) => a - b);
  changed({ track: cycled(ids, ids.indexOf(state.track), steps), notice: ids.length ? "" : "Nobody is here now." });
}

export const nextShape = (steps) => chooseShape(cycled(site.shapes, site.shapes.indexOf(state.shape), steps));

export function nextHandle(steps) {
  if (!state.shape) return changed({ notice: "Select a shape first." });
  const handles = handlesOf(state.shape);
  changed({ handle: cycled(handles, handles.findIndex(isChosen), steps) });
}

/** Whether the tracker would take a shape in the place of an old one. If not, the page says why. */
function isSound(shape, old) {
  changed({ notice: objection(shape, old) });
  return !state.notice;
}

function replace(old, changes, handle = null) {
  if (!isSound({ ...old, ...changes }, old)) return;
  const shapes = replaced(old, { ...old, ...changes });
  step({ shapes, shape: shapes[site.shapes.indexOf(state.shape)] ?? null, handle });
}

const reshape = (points, handle) => replace(state.shape, { points: withoutRepeats(points) }, handle);
export const rename = (shape, name) => replace(shape, { name });

/** Moves the chosen corner, or else the whole shape. */
export function nudge(shift) {
  const { points } = state.shape;
  const handle = handlesOf(state.shape).find(isChosen);
  if (!handle) return reshape(shifted(points, shift));
  const moved = points.toSpliced(handle.index, handle.isNew ? 0 : 1, ...shifted([handle.place], shift));
  reshape(moved, withoutRepeats(moved).length === moved.length ? { ...handle, isNew: false } : null);
}

export function finish(points = state.draft) {
  const drawn = { kind: state.tool, name: freeName(state.tool), points: withoutRepeats(points) };
  if (!isSound(drawn)) return;
  const shapes = replaced(null, drawn);
  forgetDraft();
  step({ shapes, shape: shapes.at(-1), tool: "select", draft: [] });
}

export function reverse() {
  if (state.shape?.kind === "line") reshape(state.shape.points.toReversed());
}

/** The last corner of a shape that is being drawn, or the chosen corner, or else the selected shape. */
export function remove() {
  const { draft, shape, handle } = state;
  if (draft.length) step({ draft: draft.slice(0, -1) });
  else if (handle?.isNew) changed({ notice: "There is no corner here yet." });
  else if (handle) reshape(shape.points.toSpliced(handle.index, 1));
  else if (shape) step({ shapes: replaced(shape, null), shape: null });
}

/** `reach` is how many pixels the pointer may miss by. */
export function click(pixel, reach) {
  if (state.tool !== "select") return addCorner(pixel, reach);
  const track = trackAt(pixel, reach);
  select(track ? null : (outlineAt(pixel, reach) ?? areaAt(pixel)));
  changed({ track: track?.id ?? (state.shape ? state.track : null) });
}

/** A second click on the first corner or the last closes an area. */
function addCorner(pixel, reach) {
  const { draft, tool } = state;
  const ends = draft.length ? [draft[0], draft.at(-1)] : [];
  if (ends.some((corner) => distance(siteToPixels(corner), pixel) <= reach)) {
    if (draft.length > 2) finish();
  } else if (tool === "line" && draft.length) finish([draft[0], snapped(pixel)]);
  else step({ draft: [...draft, snapped(pixel)] });
}

function trackAt(pixel, reach) {
  const gap = (track) => distance(toPixels(track.place), pixel);
  const radius = ({ length = run.objectWidth }) => Math.max((length * view.scale) / 2, reach);
  const near = present().filter((track) => gap(track) <= radius(track));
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

/**
 * What a drag from here does: `pointsFor` gives the dragged shape for a pixel, and `drop` takes the last of those. Null if
 * it pans the picture. Only the selected shape can be dragged, so that panning moves nothing by accident.
 */
export function startDrag(pixel, reach) {
  if (state.tool !== "select") return state.draft.length ? null : { pointsFor: dragNew(snapped(pixel)), drop: finish };
  const pointsFor = state.shape && (dragCorner(pixel, reach) ?? dragWhole(pixel, reach));
  return pointsFor && { pointsFor, drop: reshape };
}

/** A line from end to end, or a rectangle from corner to corner. */
function dragNew(a) {
  return (to) => {
    const b = snapped(to);
    return state.tool === "line" ? [a, b] : [a, [b[0], a[1]], b, [a[0], b[1]]];
  };
}

/** A corner that is dropped on its neighbour is removed. */
function dragCorner(pixel, reach) {
  const gap = (handle) => distance(handle.pixel, pixel);
  const [handle] = handlesOf(state.shape).sort((a, b) => gap(a) - gap(b));
  if (!handle || gap(handle) > reach) return null;
  const { points } = state.shape;
  const neighbours = [handle.index - 1, handle.index + (handle.isNew ? 0 : 1)].map((i) => points.at(i % points.length));
  return (to) => {
    const joined = points.length > 3 && neighbours.find((each) => distance(siteToPixels(each), to) <= reach);
    return points.toSpliced(handle.index, handle.isNew ? 0 : 1, joined || snapped(to));
  };
}

/** By its outline, or by the inside of an area. */
function dragWhole(pixel, reach) {
  const [{ kind, points }, start] = [state.shape, toSite(pixel)];
  if (outlineAt(pixel, reach) !== state.shape && !(kind !== "line" && holds(points, start))) return null;
  return (to) =>
    shifted(
      points,
      toSite(to).map((value, axis) => value - start[axis]),
    );
}
