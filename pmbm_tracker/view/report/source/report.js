// Draws each place's totals. A count is null where nobody watched, and `watched` is null where that is unknown.

const data = JSON.parse(document.getElementById("data").textContent);
const [span, which, earlier, later] = ["span", "which", "earlier", "later"].map((id) => document.getElementById(id));
const SERIES = ["forward", "backward", "visits"];
const WHOLE = 0.9; // An hour must be watched for this share to go into the average day.
const NARROWEST = 6; // Pixels for a period in a chart.

// The starts are the site's local times. They are handled as UTC, so that the viewer's own time zone changes nothing.
const dates = data.starts.map((start) => new Date(`${start.slice(0, 16)}Z`));
const written = (options) => new Intl.DateTimeFormat("en-GB", { timeZone: "UTC", ...options }).format;
const [dayName, shortDay, monthName] = [
  written({ weekday: "short", day: "numeric", month: "short", year: "numeric" }),
  written({ day: "numeric", month: "short" }),
  written({ month: "short", year: "numeric" }),
];
const monday = (i) => new Date(dates[i] - ((dates[i].getUTCDay() + 6) % 7) * 864e5);
const clock = (i) => data.starts[i].slice(11, 16);
/** For each length of period: the key that its rows share, its name, and its mark on an axis. */
const UNITS = {
  hour: { key: (i) => i, name: (i) => `${dayName(dates[i])}, ${data.starts[i].slice(11)}`, mark: clock },
  day: { key: (i) => data.starts[i].slice(0, 10), name: (i) => dayName(dates[i]), mark: (i) => shortDay(dates[i]) },
  week: {
    key: (i) => monday(i).toISOString().slice(0, 10),
    name: (i) => `Week of ${shortDay(monday(i))} ${monday(i).getUTCFullYear()}`,
    mark: (i) => shortDay(monday(i)),
  },
  month: { key: (i) => data.starts[i].slice(0, 7), name: (i) => monthName(dates[i]), mark: (i) => monthName(dates[i]) },
};
const units = data.every === "week" ? ["week"] : Object.keys(UNITS).slice(Object.keys(UNITS).indexOf(data.every));
const everything = data.starts.map((_, i) => i);
let choices = [everything];
let chosen = everything;

/** Text only ever goes in as text. */
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function grouped(rows, key) {
  const groups = new Map();
  for (const row of rows) (groups.get(key(row)) ?? groups.set(key(row), []).get(key(row))).push(row);
  return [...groups.values()];
}

function total(place, rows) {
  const sum = (of) => rows.reduce((so, row) => so + of(row), 0);
  const totals = { watched: null };
  for (const what of [...SERIES, "seconds"].filter((each) => place[each]))
    totals[what] = rows.some((row) => place[what][row] !== null) ? sum((row) => place[what][row]) : null;
  if (rows.length && rows.every((row) => place.watched[row] !== null))
    totals.watched = sum((row) => place.watched[row] * data.lengths[row]) / sum((row) => data.lengths[row]);
  return totals;
}

const number = (value) => value.toLocaleString("en-GB", { maximumFractionDigits: value < 100 ? 1 : 0 });
const duration = (seconds) => (seconds < 120 ? `${number(seconds)} s` : `${number(seconds / 60)} min`);
const percent = (share) => (share > 0 && share < 0.001 ? "under 0.1 %" : `${number(100 * share)} %`);

/** Pairs of a value and what it is. */
function figures(totals) {
  const pairs = SERIES.filter((what) => what in totals).map((what) => [
    totals[what] === null ? "–" : number(totals[what]),
    what,
  ]);
  if ("visits" in totals) pairs.push([totals.visits ? duration(totals.seconds / totals.visits) : "–", "mean stay"]);
  if ("watched" in totals) pairs.push([totals.watched === null ? "unknown" : percent(totals.watched), "watched"]);
  return pairs;
}

/** `columns` have a `name`, their `totals`, and perhaps a `mark`. Pointing at one, or the arrow keys, read it out. */
function chart(title, series, columns) {
  const most = Math.max(1, ...columns.flatMap(({ totals }) => series.map((what) => totals[what])));
  const power = 10 ** Math.max(Math.floor(Math.log10(most / 4)), 0);
  const step = [1, 2, 5, 10].map((each) => each * power).find((each) => most <= 4 * each);
  const top = Math.ceil(most / step) * step;
  const plot = element("div", { className: "plot", tabIndex: 0, role: "img", ariaLabel: title });
  for (let value = 0; value <= top; value += step) {
    const style = `bottom: ${(100 * value) / top}%`;
    const label = value.toLocaleString("en", { notation: top > 9999 ? "compact" : "standard" });
    plot.append(element("hr", { style }), element("small", { style }, label));
  }
  const drawn = columns.map(({ totals, mark }) => {
    const missed = totals[series[0]] === null ? 1 : 1 - (totals.watched ?? 1);
    const bars = series.map((what) =>
      element("i", { className: what, style: `height: ${(100 * totals[what]) / top}%` }),
    );
    const gap = element("u", { className: "unwatched", style: `height: ${100 * missed}%` });
    return element("div", {}, gap, ...bars, ...(mark ? [element("small", {}, mark)] : []));
  });
  plot.append(...drawn);
  const reading = element("p", { className: "reading", ariaLive: "polite" }, "Point at a bar, or tap it, to read it.");
  let current = -1;
  const choose = (index) => {
    drawn[current]?.classList.remove("chosen");
    current = Math.min(Math.max(index, 0), columns.length - 1);
    drawn[current].classList.add("chosen");
    const { name, totals } = columns[current];
    const words = figures(totals).map(([value, what]) => `${what} ${value}`);
    reading.textContent = `${name}: ${totals[series[0]] === null ? "no record" : words.join(", ")}.`;
  };
  plot.onpointermove = plot.onpointerdown = (event) => {
    const box = plot.getBoundingClientRect();
    choose(Math.floor(((event.clientX - box.left) / box.width) * columns.length));
  };
  plot.onkeydown = (event) => {
    const move = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (move) choose(current + move);
  };
  return element("figure", {}, element("h3", {}, title), plot, reading);
}

/** The columns of the main chart: the shortest periods that fit, with as many marks as fit. */
function timeline(rows) {
  const width = Math.min(document.body.clientWidth - 90, 660);
  const unit = units.find((each) => grouped(rows, UNITS[each].key).length * NARROWEST <= width) ?? units.at(-1);
  const groups = grouped(rows, UNITS[unit].key);
  const needed = (groups.length * (unit === "month" ? 70 : 55)) / width;
  const strides = { hour: [1, 2, 3, 6, 12, 24, 48], day: [1, 2, 7, 14, 28] }[unit] ?? [];
  const stride = strides.find((each) => each >= needed) ?? Math.ceil(needed);
  const first = unit === "hour" ? dates[rows[0]].getUTCHours() : 0;
  const columns = groups.map((group, index) => {
    const row = group[0];
    const place = unit === "hour" && stride <= 24 ? dates[row].getUTCHours() : index + first;
    const isMarked = place % stride === 0 && groups.length - index >= 0.7 * needed;
    const mark = unit === "hour" && (clock(row) === "00:00" || stride > 24) ? UNITS.day.mark : UNITS[unit].mark;
    return { name: UNITS[unit].name(row), mark: isMarked && mark(row), rows: group };
  });
  return { unit, columns };
}

function averageDay(place, series, rows) {
  const whole = rows.filter((row) => place[series[0]][row] !== null && (place.watched[row] ?? 1) >= WHOLE);
  if (data.every !== "hour" || whole.length < 48) return [];
  const columns = Array.from({ length: 24 }, (_, hour) => {
    const own = whole.filter((row) => dates[row].getUTCHours() === hour);
    const { watched, ...sums } = total(place, own);
    const totals = Object.fromEntries(Object.entries(sums).map(([what, sum]) => [what, sum && sum / own.length]));
    const time = `${String(hour).padStart(2, "0")}:00`;
    return { name: `From ${time}, mean of ${own.length}`, mark: hour % 6 === 0 && time, totals };
  });
  return [chart("An average day", series, columns)];
}

function table(columns) {
  const details = element("details", {}, element("summary", {}, "Table"));
  const row = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));
  const fill = () => {
    const head = row("th", ["", ...figures(columns[0].totals).map(([, what]) => what)]);
    const body = columns.map(({ name, totals }) =>
      row("td", [name.replace(/^\w+, | \d{4}(?=,)/g, ""), ...figures(totals).map(([value]) => value)]),
    );
    details.append(element("div", { className: "scrolling", tabIndex: 0 }, element("table", {}, head, ...body)));
  };
  details.addEventListener("toggle", fill, { once: true });
  return details;
}

function card(place, { unit, columns }) {
  const series = SERIES.filter((what) => place[what]);
  const own = columns.map((column) => ({ ...column, totals: total(place, column.rows) }));
  const totals = total(place, chosen);
  const sums = figures(totals).map(([value, what]) => element("span", {}, element("b", {}, value), ` ${what}`));
  const grey = totals.watched === null ? "no record" : "share of the time not watched";
  const key = [...series.map((what) => [what, what]), ["unwatched", grey]];
  return element(
    "section",
    {},
    element("h2", {}, place.name),
    element("p", { className: "figures" }, ...sums),
    element("div", { className: "charts" }, chart(`Each ${unit}`, series, own), ...averageDay(place, series, chosen)),
    element(
      "p",
      { className: "key" },
      ...key.map(([className, text]) => element("span", {}, element("i", { className: `swatch ${className}` }), text)),
    ),
    table(own),
  );
}

/** "To Monday" includes that day, but "to 23:00" does not include that hour. */
function hourEnd(i) {
  const end = new Date(dates[i].getTime() + 1000 * data.lengths[i]);
  return `${dayName(end)}, ${end.toISOString().slice(11, 16)}${data.starts[i].slice(16)}`;
}

function draw() {
  chosen = choices[Math.max(which.selectedIndex, 0)];
  [earlier.disabled, later.disabled] = [chosen === choices[0], chosen === choices.at(-1)];
  const { name } = UNITS[data.every];
  const [first, last] = [name(chosen[0]), (data.every === "hour" ? hourEnd : name)(chosen.at(-1))];
  const sources = data.files.length > 5 ? `${data.files.length} files` : data.files.join(", ");
  document.getElementById("about").textContent = `Each ${data.every} from ${first} to ${last}. Read from ${sources}.`;
  const shared = timeline(chosen);
  document.querySelector("main").replaceChildren(...data.places.map((place) => card(place, shared)));
}

/** A shorter span opens at the end of what was shown. */
function chooseSpan() {
  const unit = UNITS[span.value];
  choices = unit ? grouped(everything, unit.key) : [everything];
  which.replaceChildren(...(unit ? choices.map((rows) => element("option", {}, unit.name(rows[0]))) : []));
  which.selectedIndex = choices.findIndex((rows) => rows.includes(chosen.at(-1)));
  which.hidden = earlier.hidden = later.hidden = !unit;
  draw();
}

function move(by) {
  which.selectedIndex += by;
  draw();
}

document.getElementById("notes").append(...data.notes.map((note) => element("li", {}, note)));
if (everything.length && data.places.length) {
  const spans = units.slice(1).filter((unit) => grouped(everything, UNITS[unit].key).length > 1);
  span.append(
    element("option", {}, "All"),
    ...spans.map((unit) => element("option", { value: unit }, unit[0].toUpperCase() + unit.slice(1))),
  );
  span.hidden = !spans.length;
  [span.onchange, which.onchange, earlier.onclick, later.onclick] = [chooseSpan, draw, () => move(-1), () => move(1)];
  let width = innerWidth; // A phone's height changes as it scrolls.
  addEventListener("resize", () => {
    if (width !== innerWidth) draw();
    width = innerWidth;
  });
  chooseSpan();
} else {
  document.querySelector("nav").remove();
  document.getElementById("about").textContent = "Nothing has been recorded.";
}
document.body.ariaBusy = "false";
