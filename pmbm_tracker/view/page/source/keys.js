// The keyboard. page.html lists the keys.

import {
  cancel,
  chooseTool,
  click,
  finish,
  nextHandle,
  nextShape,
  nextTrack,
  nudge,
  remove,
  reverse,
} from "replay/editing.js";
import { abortDrag } from "replay/gestures.js";
import { redo, undo } from "replay/history.js";
import { frameCount, run } from "replay/run.js";
import { changed, changeSpeed, seek, seekFrame, state, togglePlay } from "replay/state.js";
import { canvas, fit, middle, pan, zoom } from "replay/view.js";

export const ZOOM_STEP = 1.4;
const ARROWS = { arrowleft: [-1, 0], arrowright: [1, 0], arrowup: [0, 1], arrowdown: [0, -1] };
const SCROLLS = [...Object.keys(ARROWS), "pageup", "pagedown", "home", "end"];

/** Each is called with 1, or with -1 if Shift is held. */
const ACTIONS = {
  " ": togglePlay,
  ",": () => seekFrame(state.frame - 1),
  ".": () => seekFrame(state.frame + 1),
  pageup: () => seek(state.time - 10),
  pagedown: () => seek(state.time + 10),
  home: () => seekFrame(0),
  end: () => seekFrame(frameCount - 1),
  "<": () => changeSpeed(-1),
  ">": () => changeSpeed(1),
  "+": () => zoom(ZOOM_STEP),
  "=": () => zoom(ZOOM_STEP),
  "-": () => zoom(1 / ZOOM_STEP),
  f: fit,
  h: () => changed({ layers: { ...state.layers, heat: !state.layers.heat } }),
  t: nextTrack,
  s: nextShape,
  c: nextHandle,
  v: () => takeUp("select"),
  l: () => takeUp("line"),
  z: () => takeUp("zone"),
  i: () => takeUp("ignore"),
  r: reverse,
  enter() {
    if (state.draft.length && !state.byKeys) return finish();
    changed({ byKeys: true });
    click(middle(), 3);
  },
  delete: remove,
  backspace: remove,
  escape: cancel,
};
/** With Ctrl or ⌘. */
const COMMANDS = { z: (way) => (way > 0 ? undo() : redo()), y: redo };

/** What the pointer pressed last, until Tab moves on. It has the focus, but was not chosen for the keys. */
let clicked = null;

/** The picture takes the focus, so that Enter goes to it. */
export function takeUp(tool) {
  chooseTool(tool);
  canvas.focus({ preventScroll: true });
}

function arrowKey([x, y], isShifted) {
  const [metres, pixels] = [run.objectWidth / 4, isShifted ? 5 : 40];
  if (isShifted && state.shape) return nudge([metres * x, metres * y]);
  pan(-pixels * x, pixels * y);
  changed({ byKeys: true });
}

/** Whether the browser needs this key, for the control that has the focus or to scroll the side panel. */
function isTaken(key, { target, shiftKey }) {
  if (target.matches("input[type=text]")) return true;
  if (SCROLLS.includes(key) && !shiftKey && (clicked ?? target).closest("aside")) return true;
  const moves = key in ARROWS || ["home", "end"].includes(key);
  if (target.matches("input[type=range]")) return moves;
  if (target.matches("select")) return moves || key === "enter";
  return target.matches("button, input, summary") && [" ", "enter"].includes(key) && !clicked?.contains(target);
}

function press(event) {
  const key = event.key?.toLowerCase();
  if (key === "tab") clicked = null;
  if (isTaken(key, event)) return;
  const isCommand = (event.ctrlKey || event.metaKey || event.altKey) && !event.getModifierState("AltGraph");
  const arrow = ARROWS[key] && (() => arrowKey(ARROWS[key], event.shiftKey));
  const action = isCommand ? !event.altKey && COMMANDS[key] : (arrow ?? ACTIONS[key]);
  if (!action) return;
  event.preventDefault();
  changed({ notice: "" });
  // A key ends a drag, since it may change what is dragged. Escape then leaves a shape selected.
  if (abortDrag() && key === "escape" && state.shape) return;
  action(event.shiftKey ? -1 : 1);
}

export function listenToKeys() {
  document.addEventListener("keydown", press);
  document.addEventListener("pointerdown", ({ target }) => {
    clicked = target.closest("label") ?? target;
    changed({ notice: "" });
  });
  canvas.addEventListener("focus", () => {
    clicked = null;
  });
}
