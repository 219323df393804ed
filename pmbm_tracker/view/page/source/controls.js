// The heading, the player's controls with the chart of people over time, the tools, and the choice of layers.

import { Chart } from "replay/chart.js";
import { byId, clock, counted, duration, make, say } from "replay/dom.js";
import { finish } from "replay/editing.js";
import { apply } from "replay/geometry.js";
import { heatMap, RAMP } from "replay/heat.js";
import { takeUp, ZOOM_STEP } from "replay/keys.js";
import {
  frameCount,
  lastTime,
  lidarAt,
  peopleAt,
  run,
  siteAt,
  snapshotAt,
  spans,
  stampOf,
  timeOf,
} from "replay/run.js";
import { gridStep } from "replay/scene.js";
import { changed, isInGap, SPEEDS, seek, seekFrame, shownTime, state, togglePlay } from "replay/state.js";
import { canvas, fit, middle, toSite, zoom } from "replay/view.js";

const HINTS = {
  select: "",
  line: "Click the two ends of the line, or drag from one to the other.",
  zone: "Click each corner and then Finish or Enter, or drag a rectangle.",
  ignore: "Click each corner of the area to ignore and then Finish or Enter, or drag a rectangle.",
};
/** Seconds. The page says so when the shadows are older than this. */
const STALE = 0.5;
/** Seconds before and after a gap for which the picture tells of it. */
const NEAR_GAP = 1;
/** Stamps above this count from 1970. */
const CALENDAR_TIME = 1e8;

const tools = [...document.querySelectorAll("[data-tool]")];
const boxes = [...document.querySelectorAll("#layers input")];
const crowd = Array.from({ length: frameCount }, (_, frame) => ({ frame, value: peopleAt(frame) }));
const people = new Chart(byId("people"), crowd, [0, 1], "#0b4fd0");

export function setUpControls() {
  setUpHeading();
  byId("play").onclick = togglePlay;
  byId("speed").append(...SPEEDS.map((speed) => make("option", { value: speed }, `${speed}×`)));
  byId("speed").onchange = (event) => changed({ speed: Number(event.target.value) });
  setUpSlider(byId("time"));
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
  const parts = [
    dateOf(stampOf(0)),
    counted(run.steps, "scan"),
    counted(spans.size, run.smoothed ? "smoothed track" : "track"),
    run.frame && `frame ${run.frame}`,
  ];
  say(byId("summary"), parts.filter(Boolean).join(" · "));
  const longest = run.gaps.toSorted((a, b) => Math.abs(b.seconds) - Math.abs(a.seconds)).slice(0, 3);
  const gaps = `The recording has ${counted(run.gaps.length, "gap")}, yellow in the chart.`;
  const told = run.gaps.filter((gap) => longest.includes(gap)).map(aboutGap);
  const notes = told.length ? [...run.notes, [gaps, ...told].join(" ")] : run.notes;
  byId("notes").append(...notes.map((note) => make("li", {}, note)));
}

/** Nothing for a stamp that does not count from 1970. */
function dateOf(stamp) {
  const date = new Date(1000 * stamp);
  return (
    stamp > CALENDAR_TIME && date.getFullYear() < 1e4 && `${date.toISOString().slice(0, 19).replace("T", " ")} UTC`
  );
}

function aboutGap({ start, end, seconds }) {
  if (seconds < 0) return `At ${clock(start)} the stamps go back by ${duration(-seconds)}.`;
  if (end - start > seconds / 2) return `No scans for ${duration(seconds)} from ${clock(start)}.`;
  return `At ${clock(start)} the stamps jump ahead by ${duration(seconds)}, which the clock skips.`;
}

/** A browser moves a slider at the first touch, even one that goes on to scroll. So fingers work as on the chart. */
function setUpSlider(slider) {
  let isTouched = false;
  const noteFingers = ({ touches }) => {
    isTouched = touches.length > 0;
  };
  for (const type of ["touchstart", "touchend", "touchcancel"]) addEventListener(type, noteFingers, { capture: true });
  Object.assign(slider, { max: lastTime, step: "any", onkeydown: stepByArrows });
  slider.oninput = () => (isTouched ? changed() : seek(slider.valueAsNumber + 1e-6));
  people.listen(slider, false);
}

function stepByArrows(event) {
  const step = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[event.key];
  if (!step) return;
  event.preventDefault();
  seekFrame(state.frame + step);
}

export function drawControls() {
  const { frame, layers, tool, draft } = state;
  const now = shownTime();
  people.draw();
  say(byId("play"), state.playing ? "Pause" : "Play");
  say(byId("clock"), `${clock(now)} of ${clock(lastTime)}`);
  const stamp = [dateOf(stampOf(frame)), `stamp ${stampOf(frame).toFixed(3)}`];
  say(byId("stamp"), isInGap() ? "no scan" : stamp.filter(Boolean).join(" · "));
  say(byId("present"), `People over time: ${isInGap() ? "?" : peopleAt(frame)} now`);
  Object.assign(byId("time"), { value: state.time, ariaValueText: clock(now) });
  if (Number(byId("speed").value) !== state.speed) byId("speed").value = state.speed;
  for (const button of tools) button.setAttribute("aria-pressed", button.dataset.tool === tool);
  for (const box of boxes) box.checked = layers[box.name];
  byId("finish").hidden = draft.length < 3;
  canvas.style.cursor = tool === "select" ? "grab" : "crosshair";
  say(byId("hint"), state.notice || HINTS[tool]);
  byId("hint").classList.toggle("notice", Boolean(state.notice));
  const gap = run.gaps.findLast(({ start, end }) => now > start - NEAR_GAP && now < end + NEAR_GAP);
  say(byId("gap"), gap ? aboutGap(gap) : "");
  drawReadout(timeOf(frame));
  drawLegends();
}

function drawReadout(now) {
  const place = state.byKeys ? toSite(middle()) : state.pointer;
  const age = now - (snapshotAt(run.shadows, state.frame)?.time ?? now);
  say(byId("pointer"), place ? `x ${place[0].toFixed(2)}, y ${place[1].toFixed(2)} ·` : "");
  const seconds = place && state.layers.heat && heatMap()?.secondsAt(apply(siteAt(state.frame), place));
  say(byId("warmth"), seconds ? `${duration(seconds)} here ·` : "");
  say(byId("scale"), `squares of ${gridStep()} m`);
  say(byId("stale"), state.layers.shadows && age > STALE ? `· shadows of ${age.toFixed(1)} s ago` : "");
}

function drawLegends() {
  const { shadows, heat } = state.layers;
  byId("shadow-legend").hidden = !shadows;
  byId("heat-legend").hidden = !heat;
  if (heat && !byId("heat-range").textContent) setUpHeatLegend(heatMap());
}

function setUpHeatLegend(map) {
  if (!map) return say(byId("heat-range"), "Nobody was there.");
  const colours = RAMP.map(([red, green, blue, alpha]) => `rgb(${red} ${green} ${blue} / ${alpha / 255})`);
  const ticks = map.ticks.map(({ value, share }) => make("span", { style: `left: ${100 * share}%` }, duration(value)));
  byId("heat-range").before(
    make("span", { className: "ramp", style: `background: linear-gradient(90deg, ${colours})` }),
    make("span", { id: "heat-ticks" }, ...ticks),
  );
  say(byId("heat-range"), `The time that people spent within ${+map.reach.toPrecision(2)} m of a spot, added up.`);
}
