// The table of lines and zones, the buttons that change the site, and its download.

import { byId, make, reveal, say } from "replay/dom.js";
import { chooseShape, finish, remove, rename, reverse } from "replay/editing.js";
import { aboutFile, siteFile } from "replay/file.js";
import { future, past, redo, undo } from "replay/history.js";
import { run } from "replay/run.js";
import { site } from "replay/site.js";
import { changed, state } from "replay/state.js";

/** The shapes that the table shows, with the row of each; and those that are in a file. */
let [listed, rows, saved] = [[], [], site.shapes];

export function setUpTable() {
  byId("flip").onclick = reverse;
  byId("delete").onclick = remove;
  byId("undo").onclick = undo;
  byId("redo").onclick = redo;
  byId("download").onclick = download;
  addEventListener("beforeunload", (event) => hasUnsavedWork() && event.preventDefault());
  say(byId("about-file"), aboutFile());
}

function hasUnsavedWork() {
  const isTyping = rows.some((row, i) => (row.querySelector("input")?.value ?? "") !== listed[i].name);
  return site.shapes !== saved || state.draft.length > 0 || isTyping;
}

/** A shape that is being drawn is finished first. If it cannot be, it stays on the page. */
function download() {
  if (state.draft.length) finish();
  if (state.draft.length) changed({ notice: `The file lacks the shape that you are drawing. ${state.notice}` });
  const href = URL.createObjectURL(new Blob([siteFile()], { type: "application/yaml" }));
  make("a", { href, download: "site.yaml" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
  saved = site.shapes;
}

export function drawTable() {
  if (listed !== site.shapes) list();
  rows.forEach((row, i) => {
    if (listed[i] === state.shape && !row.classList.contains("selected")) reveal(row);
    row.classList.toggle("selected", listed[i] === state.shape);
  });
  byId("flip").disabled = state.shape?.kind !== "line";
  byId("delete").disabled = !state.shape;
  byId("undo").disabled = !past.length;
  byId("redo").disabled = !future.length;
}

/** Rows are kept while the kinds stay the same, so that the focus stays where it is. */
function list() {
  const { shapes } = site;
  if (!rows.length || `${shapes.map((each) => each.kind)}` !== `${listed.map((each) => each.kind)}`) {
    rows = shapes.map((shape, index) => rowFor(shape.kind, index));
    for (const kind of ["line", "zone", "ignore"]) {
      const own = rows.filter((_, i) => shapes[i].kind === kind);
      byId(`${kind}s`).tBodies[0].replaceChildren(...own);
      byId(`${kind}s`).hidden = !own.length;
    }
  }
  listed = shapes;
  shapes.forEach((shape, i) => {
    if (shape.kind !== "ignore") fillIn(rows[i], shape);
  });
  byId("no-shapes").hidden = shapes.length > 0;
  say(byId("about-counts"), aboutCounts(shapes));
}

function rowFor(kind, index) {
  const select = () => chooseShape(site.shapes[index] ?? null);
  if (kind === "ignore") {
    const number = site.shapes.slice(0, index + 1).filter((each) => each.kind === kind).length;
    return make("tr", { onclick: select }, make("td", {}, make("button", { type: "button" }, `Area ${number}`)));
  }
  const input = make("input", { type: "text", maxLength: 100, ariaLabel: `The name of the ${kind}`, onfocus: select });
  input.onchange = () => {
    rename(site.shapes[index], input.value.trim().toWellFormed());
    input.value = site.shapes[index].name;
  };
  // An `onkeydown` that returns false would cancel the key.
  input.addEventListener("keydown", (event) => {
    if (event.key === "Escape") input.value = site.shapes[index].name;
    if (["Enter", "Escape"].includes(event.key)) byId("room").focus({ preventScroll: true });
  });
  return make("tr", { onclick: select }, make("td", {}, input), make("td"), make("td"));
}

function fillIn(row, { kind, name, totals, isEstimate }) {
  const numbers = kind === "line" ? [totals.forward, totals.backward] : [totals.visits, totals.seconds.toFixed(1)];
  row.querySelector("input").value = name;
  numbers.forEach((number, i) => {
    say(row.cells[i + 1], `${isEstimate ? "≈ " : ""}${number}`);
  });
}

function aboutCounts(shapes) {
  const ignored = (list) => JSON.stringify(list.filter((each) => each.kind === "ignore").map((each) => each.points));
  const zones = shapes.filter((each) => each.kind === "zone");
  const dwells = new Set(zones.map(({ minDwell = run.rules.minDwell }) => minDwell).filter(Boolean));
  return [
    shapes.some((each) => each.totals) && "The table has the whole run, and the picture the counts so far.",
    shapes.some((each) => each.isEstimate) && "≈ marks this page's estimate after a change.",
    dwells.size && `A stay under the site's min_dwell, ${[...dwells].join(" or ")} s, is no visit.`,
    ignored(shapes) !== ignored(run.site.shapes) && "Ignored areas change the tracks when you track again.",
  ]
    .filter(Boolean)
    .join(" ");
}
