// Sets the picture's labels so that none covers another. Points are in pixels.

import { clamp } from "replay/geometry.js";
import { INK, label, stroke, trace, widthOf } from "replay/pen.js";
import { view } from "replay/view.js";

const HEIGHT = 15;
/** Lines by which a label may move down, in order of preference. */
const SHIFTS = [0, -1, 1, -2, 2, -3, 3, -4, 4];

export class Labels {
  #boxes = [];

  /** Earlier labels have the first choice. One that finds no room is left out, unless it `isNeeded`. */
  add(text, [x, y], { colour = INK, align = "center", isNeeded = false } = {}) {
    if (x < -HEIGHT || y < -HEIGHT || x > view.width + HEIGHT || y > view.height + HEIGHT) return;
    const width = widthOf(text) + 4;
    const left = clamp(x - width * { left: 0, center: 0.5, right: 1 }[align], 0, view.width - width);
    const beside = this.#boxes.filter((box) => box.left < left + width && left < box.left + box.width);
    const rows = SHIFTS.map((shift) => clamp(y + shift * HEIGHT, HEIGHT / 2, view.height - HEIGHT / 2));
    const row = rows.find((each) => beside.every((box) => Math.abs(box.row - each) > HEIGHT - 1));
    if (row !== undefined || isNeeded) this.#boxes.push({ text, colour, left, width, row: row ?? y, wanted: [x, y] });
  }

  /** A thin line leads from a label that had to move to where it belongs. */
  draw(context) {
    for (const { colour, left, width, row, wanted } of this.#boxes) {
      if (Math.abs(row - wanted[1]) < HEIGHT - 1) continue;
      trace(context, [wanted, [clamp(wanted[0], left, left + width), row]]);
      stroke(context, colour, 1);
    }
    for (const { text, colour, left, row } of this.#boxes) label(context, text, [left + 2, row], colour, "left");
  }
}
