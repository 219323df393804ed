// The life of the selected track: its speed, existence, score and travel over time.

import { Chart } from "replay/chart.js";
import { byId, clock, make, reveal, say } from "replay/dom.js";
import { chooseTrack } from "replay/editing.js";
import { colourOf } from "replay/pen.js";
import { hiddenAt, lifeOf, spans, timeOf, tracksAt } from "replay/run.js";
import { state } from "replay/state.js";

const QUANTITIES = [
  { key: "speed", title: "Speed", unit: " m/s", least: [0, 1] },
  { key: "existence", title: "Existence: that it is there, and no furniture", unit: "", least: [0, 1] },
  { key: "score", title: "Score: the log-odds of its returns", unit: "", least: [-1, 1] },
  { key: "travel", title: "Travel: between its farthest two places", unit: " m", least: [0, 1] },
];

const menu = byId("track");
let shown = { id: undefined, charts: [] };

export function setUpLife() {
  menu.append(make("option", { value: "" }, "none"));
  for (const id of [...spans.keys()].sort((a, b) => a - b)) menu.append(make("option", { value: id }, `${id}`));
  menu.disabled = !spans.size;
  menu.onchange = () => chooseTrack(menu.value ? Number(menu.value) : null);
}

export function drawLife() {
  if (state.track !== shown.id) show(state.track);
  const now = tracksAt(state.frame).find((each) => each.id === shown.id);
  for (const { chart, output, key, unit } of shown.charts) {
    chart.draw();
    say(output, now ? `${now[key].toFixed(2)}${unit}` : "–");
  }
  const absence = hiddenAt(state.frame).some(({ id }) => id === shown.id) ? "hidden" : "not tracked now";
  const values = now && QUANTITIES.map(({ key, unit }) => `${key} ${now[key].toFixed(2)}${unit}`).join(", ");
  say(byId("picked"), shown.id === null ? "" : `Track ${shown.id}: ${values ?? absence}`);
}

function show(id) {
  shown = { id, charts: [] };
  menu.value = id ?? "";
  byId("charts").replaceChildren();
  if (id === null) return say(byId("life"), spans.size ? "Click a track to see its life." : "Nobody was tracked.");
  const life = lifeOf(id);
  const [first, last] = spans.get(id); // Someone who hides for long has no track in between.
  const hidden = Math.round(100 - (100 * life.filter((each) => !each.hidden).length) / (last - first + 1));
  const [from, to] = [first, last].map((frame) => clock(timeOf(frame)));
  say(byId("life"), first === last ? `Only at ${from}.` : `From ${from} to ${to}, ${hidden} % of it hidden.`);
  for (const { key, title, unit, least } of QUANTITIES) {
    const [canvas, output] = [make("canvas", { role: "img", ariaLabel: title }), make("b", { id: `now-${key}` })];
    byId("charts").append(make("figure", {}, make("figcaption", {}, title, output), canvas));
    const samples = life.map((each) => ({ frame: each.frame, value: each[key] }));
    const chart = new Chart(canvas, samples, least, colourOf(id));
    shown.charts.push({ chart, output, key, unit });
  }
  reveal(byId("charts"));
}
