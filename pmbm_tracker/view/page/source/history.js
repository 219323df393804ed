// Undo and redo. A step is a change of the site's shapes, or of the corners of the one that is being drawn.

import { site } from "replay/site.js";
import { changed, state } from "replay/state.js";

export const [past, future] = [[], []];

const now = () => ({ shapes: site.shapes, shape: state.shape, draft: state.draft, tool: state.tool });

function become({ shapes = site.shapes, ...changes }) {
  site.shapes = shapes;
  changed({ handle: null, notice: "", ...changes });
}

/** Changes the site's `shapes`, the state, or both, as one step. */
export function step(changes) {
  past.push(now());
  future.length = 0;
  become(changes);
}

/** Drops the steps by which the draft was drawn, so that the finished shape is undone at once. */
export function forgetDraft() {
  while (state.draft.length && past.at(-1)?.shapes === site.shapes) state.draft = past.pop().draft;
}

function go(from, to) {
  if (!from.length) return;
  to.push(now());
  const then = from.pop();
  const goesOn = !then.draft.length && state.draft.length && then.shapes === site.shapes && from === past;
  const tool = then.draft.length || goesOn ? then.tool : "select";
  become({ ...then, tool, shape: tool === "select" ? then.shape : null });
}

export const undo = () => go(past, future);
export const redo = () => go(future, past);
