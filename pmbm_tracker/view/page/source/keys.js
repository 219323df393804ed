// The keyboard. page.html lists the keys.

import { cancel, chooseTool, chooseTrack, click, nudge, remove, reverse, takeBack } from "replay/editing.js";
import { frameCount, run, spans } from "replay/run.js";
import { changed, changeSpeed, seek, seekFrame, state, togglePlay } from "replay/state.js";
import { canvas, fit, middle, pan, zoom } from "replay/view.js";

export const ZOOM_STEP = 1.4;
const ARROWS = { arrowleft: [-1, 0], arrowright: [1, 0], arrowup: [0, 1], arrowdown: [0, -1] };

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
  t: () => chooseTrack([...spans.keys()][[...spans.keys()].indexOf(state.track) + 1] ?? null),
  v: () => takeUp("select"),
  l: () => takeUp("line"),
  z: () => takeUp("zone"),
  i: () => takeUp("ignore"),
  r: reverse,
  enter() {
    changed({ byKeys: true });
    click(middle(), 3);
  },
  delete: remove,
  backspace: remove,
  escape: cancel,
};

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

/** Whether the control that has the focus needs this key itself. */
function isTaken(key, target) {
  if (target.matches("input[type=text]")) return true;
  const moves = key in ARROWS || ["home", "end"].includes(key);
  if (target.matches("input[type=range]")) return moves;
  if (target.matches("select")) return moves || key === "enter";
  return target.matches("button, input, summary") && [" ", "enter"].includes(key);
}

function press(event) {
  const key = event.key?.toLowerCase();
  const isCommand = (event.ctrlKey || event.metaKey || event.altKey) && !event.getModifierState("AltGraph");
  if (isTaken(key, event.target)) return;
  if (isCommand) {
    if (key !== "z" || event.shiftKey || event.altKey) return;
    takeBack();
  } else if (key in ARROWS) arrowKey(ARROWS[key], event.shiftKey);
  else if (key in ACTIONS) ACTIONS[key]();
  else return;
  event.preventDefault();
}

export const listenToKeys = () => document.addEventListener("keydown", press);
