// A small chart of one quantity over time, with a cursor at the chosen moment. A click or a drag on it goes there.

import { clamp } from "replay/geometry.js";
import { dot, FAINT, fill, INK, label, stroke, trace } from "replay/pen.js";
import { run, timeOf, unbroken } from "replay/run.js";
import { seek, shownTime } from "replay/state.js";
import { freshContext } from "replay/view.js";

/** Pixels: kept free at either side, and that a finger goes sideways before it is taken not to scroll. */
const [MARGIN, SLIP] = [3, 10];

export class Chart {
  /** `samples` have a `frame` and a `value`. The axis of the values covers them and the `least` range. */
  constructor(canvas, samples, least, colour) {
    Object.assign(this, { canvas, colour, width: 0, stretches: unbroken(samples) });
    this.low = samples.reduce((low, { value }) => Math.min(low, value), least[0]);
    this.high = samples.reduce((high, { value }) => Math.max(high, value), least[1]);
    [this.start, this.end] = [samples[0], samples.at(-1)].map(({ frame }) => timeOf(frame));
    this.listen(canvas);
  }

  draw() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    const context = freshContext(this.canvas);
    if (width !== this.width) {
      Object.assign(this, { width, height });
      this.curves = this.stretches.map((samples) => this.#curve(samples));
    }
    context.fillStyle = "#f3f5f9";
    context.fillRect(0, 0, width, height);
    for (const curve of this.curves) {
      trace(context, [[curve[0][0], this.#y(0)], ...curve, [curve.at(-1)[0], this.#y(0)]]);
      fill(context, `${this.colour}30`);
      trace(context, curve);
      stroke(context, this.colour, 1.2);
    }
    for (const gap of run.gaps) if (gap.start >= this.start && gap.end <= this.end) this.#drawGap(context, gap);
    const now = this.#x(shownTime());
    trace(context, [
      [now, 0],
      [now, height],
    ]);
    stroke(context, INK, 1.5);
    for (const curve of this.curves) if (curve[0][0] === curve.at(-1)[0]) dot(context, curve[0], this.colour);
    label(context, `${+this.high.toFixed(1)}`, [6, 9], FAINT, "left");
    label(context, `${+this.low.toFixed(1)}`, [6, height - 8], FAINT, "left");
  }

  /** A gap that the clock leaves out has no width of its own. */
  #drawGap(context, { start, end }) {
    const [middle, width] = [this.#x((start + end) / 2), Math.max(this.#x(end) - this.#x(start), 6)];
    context.fillStyle = "#ffd970";
    context.fillRect(middle - width / 2, 0, width, this.height);
    if (width > 64) label(context, "no scans", [middle, this.height / 2], FAINT);
  }

  /** A single moment is in the middle. */
  #x(time) {
    const share = this.end > this.start ? (time - this.start) / (this.end - this.start) : time === this.end ? 0.5 : -1;
    return MARGIN + share * (this.width - 2 * MARGIN);
  }

  #y(value) {
    return this.height - MARGIN - ((value - this.low) / (this.high - this.low)) * (this.height - 2 * MARGIN);
  }

  /** For each column of pixels, the first, lowest, highest and last value in it, so that no peak is lost. */
  #curve(samples) {
    const columns = new Map();
    for (const { frame, value } of samples) {
      const x = Math.round(this.#x(timeOf(frame)));
      const [first, low, high] = columns.get(x) ?? [value, value, value];
      columns.set(x, [first, Math.min(low, value), Math.max(high, value), value]);
    }
    return [...columns].flatMap(([x, values]) => values.map((value) => [x, this.#y(value)]));
  }

  /** A finger may have come to scroll, so it seeks only once it has gone sideways or has tapped. */
  listen(surface, takesMouse = true) {
    let [start, isSeeking] = [null, false];
    const follow = (event) => {
      if (!start || event.pointerId !== start.pointerId) return;
      const [x, y] = [event.clientX - start.clientX, event.clientY - start.clientY].map(Math.abs);
      isSeeking ||= event.pointerType === "mouse" || x > Math.max(y, SLIP) || (event.type === "pointerup" && y < SLIP);
      const share = (event.clientX - this.canvas.getBoundingClientRect().left - MARGIN) / (this.width - 2 * MARGIN);
      if (isSeeking) seek(this.start + clamp(share, 0, 1) * (this.end - this.start) + 1e-6);
    };
    surface.onpointerdown = (event) => {
      if (!takesMouse && event.pointerType !== "touch") return;
      surface.setPointerCapture(event.pointerId);
      [start, isSeeking] = [event, false];
      follow(event);
    };
    surface.onpointermove = surface.onpointerup = follow;
    surface.onlostpointercapture = () => {
      start = null;
    };
  }
}
