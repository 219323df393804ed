// Strokes and labels on a canvas. Points are in pixels.

import { between, distance } from "replay/geometry.js";

export const INK = "#14182b";
export const FAINT = "#565d70";
const TRACK_COLOURS = ["#d6268a", "#0b8f45", "#8b2fd0", "#d97a00", "#008c96", "#a3521a", "#5f8a00", "#3a4fd8"];
const LONGEST_LABEL = 28;
const FONT = "600 12px system-ui, sans-serif";
const ruler = Object.assign(document.createElement("canvas").getContext("2d"), { font: FONT });

export const colourOf = (id) => TRACK_COLOURS[id % TRACK_COLOURS.length];

export function trace(context, points, closed = false) {
  context.beginPath();
  for (const [x, y] of points) context.lineTo(x, y);
  if (closed) context.closePath();
}

export function stroke(context, colour, width, dash = []) {
  Object.assign(context, { strokeStyle: colour, lineWidth: width, lineJoin: "round" });
  context.setLineDash(dash);
  context.stroke();
}

export function fill(context, colour) {
  context.fillStyle = colour;
  context.fill();
}

export function dot(context, centre, colour, radius = 2.5) {
  context.beginPath();
  context.arc(...centre, radius, 0, 2 * Math.PI);
  fill(context, colour);
}

export function arrow(context, from, to, colour) {
  const base = between(to, from, Math.min(8 / distance(from, to), 1));
  const [x, y] = [(to[0] - base[0]) / 2, (to[1] - base[1]) / 2];
  trace(context, [from, base]);
  stroke(context, colour, 2);
  trace(context, [to, [base[0] - y, base[1] + x], [base[0] + y, base[1] - x]], true);
  fill(context, colour);
}

/** With a white rim, to be legible on anything. */
export function label(context, text, [x, y], colour = INK, align = "center") {
  Object.assign(context, { font: FONT, textAlign: align, textBaseline: "middle" });
  Object.assign(context, { strokeStyle: "white", lineWidth: 3, lineJoin: "round", fillStyle: colour });
  context.setLineDash([]);
  context.strokeText(text, x, y);
  context.fillText(text, x, y);
}

export const widthOf = (text) => ruler.measureText(text).width;

export function shortened(name) {
  const characters = [...name];
  return characters.length > LONGEST_LABEL ? `${characters.slice(0, LONGEST_LABEL - 1).join("")}…` : name;
}
