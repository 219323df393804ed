// A small chart of one quantity over time, with a cursor at the chosen moment. A click or a drag on it goes there.

import { clamp } from "replay/geometry.js";
import { FAINT, fill, INK, label, stroke, trace } from "replay/pen.js";
import { timeOf } from "replay/run.js";
import { seek, state } from "replay/state.js";
import { freshContext } from "replay/view.js";

export class Chart {
  /** `times` rise. The axis of the `values` covers them and the `least` range. */
  constructor(canvas, times, values, least, colour) {
    Object.assign(this, { canvas, times, values, colour, width: 0 });
    this.low = values.reduce((a, b) => Math.min(a, b), least[0]);
    this.high = values.reduce((a, b) => Math.max(a, b), least[1]);
    this.span = times.at(-1) - times[0] || 1;
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.#seek(event);
    };
    canvas.onpointermove = (event) => canvas.hasPointerCapture(event.pointerId) && this.#seek(event);
  }

  draw() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    const context = freshContext(this.canvas);
    if (width !== this.width) Object.assign(this, { width, steps: this.#steps(width, height) });
    context.fillStyle = "#f3f5f9";
    context.fillRect(0, 0, width, height);
    trace(context, [[0, this.#y(0, height)], ...this.steps, [width, this.#y(0, height)]]);
    fill(context, `${this.colour}30`);
    trace(context, this.steps);
    stroke(context, this.colour, 1.2);
    const now = this.#x(timeOf(state.frame), width);
    trace(context, [
      [now, 0],
      [now, height],
    ]);
    stroke(context, INK, 1.5);
    label(context, `${+this.high.toFixed(1)}`, [4, 9], FAINT, "left");
    label(context, `${+this.low.toFixed(1)}`, [4, height - 8], FAINT, "left");
  }

  #x(time, width) {
    return ((time - this.times[0]) / this.span) * width;
  }

  #y(value, height) {
    return height - 2 - ((value - this.low) / (this.high - this.low)) * (height - 4);
  }

  /** For each column of pixels, the first, lowest, highest and last value in it, so that no peak is lost. */
  #steps(width, height) {
    const columns = new Map();
    this.values.forEach((value, i) => {
      const x = Math.round(this.#x(this.times[i], width));
      const [first, low, high] = columns.get(x) ?? [value, value, value];
      columns.set(x, [first, Math.min(low, value), Math.max(high, value), value]);
    });
    return [...columns].flatMap(([x, values]) => values.map((value) => [x, this.#y(value, height)]));
  }

  #seek(event) {
    seek(this.times[0] + this.span * clamp(event.offsetX / this.canvas.clientWidth, 0, 1));
  }
}
