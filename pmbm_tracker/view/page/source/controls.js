// The heading, the player's controls with the chart of people over time, the tools, and the choice of layers.

import { Chart } from "replay/chart.js";
import { byId, clock, counted, make, say } from "replay/dom.js";
import { finish } from "replay/editing.js";
import { heatMap } from "replay/heat.js";
import { takeUp, ZOOM_STEP } from "replay/keys.js";
import { frameCount, lastTime, lidarAt, peopleAt, run, snapshotAt, spans, timeOf } from "replay/run.js";
import { gridStep } from "replay/scene.js";
import { changed, SPEEDS, seek, seekFrame, state, togglePlay } from "replay/state.js";
import { canvas, fit, middle, toSite, zoom } from "replay/view.js";

const HINTS = {
  select: "",
  line: "Click the two ends of the line, or drag from one to the other.",
  zone: "Click each corner and then the first again, or drag a rectangle.",
  ignore: "Click each corner of the area to ignore and then the first again, or drag a rectangle.",
};
/** Seconds. The page says so when the shadows are older than this. */
const STALE = 0.5;
/** Stamps above this count from 1970. */
const CALENDAR_TIME = 1e8;

const tools = [...document.querySelectorAll("[data-tool]")];
const boxes = [...document.querySelectorAll("#layers input")];
const series = (valueAt) => Array.from({ length: frameCount }, (_, frame) => valueAt(frame));
const people = new Chart(byId("people"), series(timeOf), series(peopleAt), [0, 1], "#0b4fd0");

export function setUpControls() {
  setUpHeading();
  byId("play").onclick = togglePlay;
  byId("speed").append(...SPEEDS.map((speed) => make("option", { value: speed }, `${speed}×`)));
  byId("speed").onchange = (event) => changed({ speed: Number(event.target.value) });
  Object.assign(byId("time"), {
    max: lastTime,
    step: "any",
    oninput: (event) => seek(event.target.valueAsNumber + 1e-6),
  });
  byId("time").onkeydown = stepByArrows;
  byId("zoom-in").onclick = () => zoom(ZOOM_STEP);
  byId("zoom-out").onclick = () => zoom(1 / ZOOM_STEP);
  byId("fit").onclick = fit;
  byId("finish").onclick = () => finish();
  for (const button of tools) button.onclick = () => takeUp(button.dataset.tool);
  for (const box of boxes) {
    state.layers[box.name] = box.checked;
    box.onchange = () => changed({ layers: { ...state.layers, [box.name]: box.checked } });
    box.disabled = box.name === "follow" && !lidarAt(0);
  }
  const [least, most] = [1 / 3000, 10].map((share) => +(run.objectDensity * share).toPrecision(1));
  say(
    byId("shadow-range"),
    `White is in view. In a shadow, ${least} to ${most} undetected people are expected per m².`,
  );
}

function setUpHeading() {
  const date = new Date(1000 * run.start);
  const parts = [
    run.start > CALENDAR_TIME && date.getFullYear() < 1e4 && `${date.toISOString().slice(0, 19).replace("T", " ")} UTC`,
    counted(run.steps, "scan"),
    counted(spans.size, run.smoothed ? "smoothed track" : "track"),
    run.frame && `frame ${run.frame}`,
  ];
  say(byId("summary"), parts.filter(Boolean).join(" · "));
  byId("notes").append(...run.notes.map((note) => make("li", {}, note)));
}

function stepByArrows(event) {
  const step = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[event.key];
  if (!step) return;
  event.preventDefault();
  seekFrame(state.frame + step);
}

export function drawControls() {
  const { frame, layers, tool, draft } = state;
  const now = timeOf(frame);
  people.draw();
  say(byId("play"), state.playing ? "Pause" : "Play");
  say(byId("clock"), `${clock(now)} of ${clock(lastTime)}`);
  say(byId("present"), `People over time: ${peopleAt(frame)} now`);
  Object.assign(byId("time"), { value: state.time, ariaValueText: clock(now) });
  if (Number(byId("speed").value) !== state.speed) byId("speed").value = state.speed;
  for (const button of tools) button.setAttribute("aria-pressed", button.dataset.tool === tool);
  for (const box of boxes) box.checked = layers[box.name];
  byId("finish").hidden = draft.length < 3;
  canvas.style.cursor = tool === "select" ? "grab" : "crosshair";
  say(byId("hint"), state.complaint || HINTS[tool]);
  drawReadout(now);
  drawLegends();
}

function drawReadout(now) {
  const place = state.byKeys ? toSite(middle()) : state.pointer;
  const age = now - (snapshotAt(run.shadows, now)?.time ?? now);
  say(byId("pointer"), place ? `x ${place[0].toFixed(2)}, y ${place[1].toFixed(2)} ·` : "");
  say(byId("scale"), `squares of ${gridStep()} m`);
  say(byId("stale"), state.layers.shadows && age > STALE ? `· shadows of ${age.toFixed(1)} s ago` : "");
}

function drawLegends() {
  const { shadows, heat } = state.layers;
  byId("shadow-legend").hidden = !shadows;
  byId("heat-legend").hidden = !heat;
  if (!heat) return;
  const range = heatMap() && [heatMap().least, heatMap().most].map((value) => +value.toPrecision(2)).join(" to ");
  say(
    byId("heat-range"),
    range ? `People spent ${range} seconds per m² there, over the whole run.` : "Nobody was there.",
  );
}
