// The mouse, pen and fingers on the picture: click, drag, scroll and pinch.

import { click, startDrag } from "replay/editing.js";
import { between, distance } from "replay/geometry.js";
import { changed, state } from "replay/state.js";
import { canvas, pan, toSite, zoom } from "replay/view.js";

/** Pixels: how far a pointer may miss, and how far it may slip within a click. */
const reachOf = (event) => (event.pointerType === "touch" ? 20 : 9);
const slipOf = (event) => reachOf(event) / 2;

/** By id, where each pointer that is down is now. */
const pointers = new Map();
/** Where the first went down, while that may still be a click; and the drag that it has become, unless that pans. */
let [start, drag] = [null, null];

function pixelOf(event) {
  const { left, top } = canvas.getBoundingClientRect();
  return [event.clientX - left, event.clientY - top];
}

/** Drops a click or a drag that is under way, and ignores its pointer until that comes down again. True for a drag. */
export function abortDrag() {
  const wasDragging = Boolean(drag);
  if (start || drag) pointers.clear();
  endDrag();
  return wasDragging;
}

function endDrag() {
  [start, drag] = [null, null];
  changed({ dragged: null });
}

function down(event) {
  canvas.setPointerCapture(event.pointerId);
  pointers.set(event.pointerId, pixelOf(event));
  endDrag();
  if (pointers.size === 1 && event.button === 0) start = pixelOf(event);
  changed({ byKeys: false });
}

function move(event) {
  const [before, now] = [pointers.get(event.pointerId), pixelOf(event)];
  changed({ pointer: event.pointerType === "touch" ? null : toSite(now), byKeys: false });
  if (!before || (start && distance(start, now) < slipOf(event))) return;
  if (start) [start, drag] = [null, startDrag(start, reachOf(event))];
  pointers.set(event.pointerId, now);
  const other = [...pointers.values()].find((each) => each !== now);
  if (drag) changed({ dragged: drag.pointsFor(now) });
  else if (other) pinch(before, now, other);
  else pan(now[0] - before[0], now[1] - before[1]);
}

function pinch(before, now, other) {
  pan((now[0] - before[0]) / 2, (now[1] - before[1]) / 2);
  zoom(Math.max(distance(now, other), 1) / Math.max(distance(before, other), 1), between(now, other, 0.5));
}

function up(event) {
  if (!pointers.delete(event.pointerId)) return;
  if (event.type === "pointerup" && start) click(start, reachOf(event));
  else if (event.type === "pointerup") drag?.drop(state.dragged);
  endDrag();
}

/** A touchpad's pinch comes as small steps of the wheel, with Ctrl held. */
function wheel(event) {
  event.preventDefault();
  const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
  zoom(Math.exp(-pixels / (event.ctrlKey && Math.abs(pixels) < 50 ? 100 : 500)), pixelOf(event));
}

export function listenToPointers() {
  canvas.addEventListener("pointerdown", down);
  canvas.addEventListener("pointermove", move);
  canvas.addEventListener("pointerup", up);
  canvas.addEventListener("pointercancel", up);
  canvas.addEventListener("pointerleave", () => changed({ pointer: null }));
  canvas.addEventListener("contextmenu", (event) => event.preventDefault());
  canvas.addEventListener("wheel", wheel, { passive: false });
}
