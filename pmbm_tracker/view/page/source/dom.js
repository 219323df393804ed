// Helpers for the page's elements. Names only ever go into an element as text.

export const byId = (id) => document.getElementById(id);

export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** Leaves an element alone if it says this already, so that a selection in it stays. */
export function say(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Scrolls the side panel to an element. On a narrow screen that would take the picture away, so there it does not. */
export function reveal(element) {
  const panel = element.closest("aside");
  if (panel.scrollHeight > panel.clientHeight) element.scrollIntoView({ block: "nearest" });
}

export const counted = (count, one, many = `${one}s`) => `${count.toLocaleString("en")} ${count === 1 ? one : many}`;

/** Such as 0.4 s, 12 s, 2.5 min or 3 days. */
export function duration(seconds) {
  const units = [
    [86400, "days", 2],
    [3600, "h", 1],
    [60, "min", 1],
  ];
  const [size, unit] = units.find(([each, , least]) => seconds >= least * each) ?? [1, "s"];
  return `${+(seconds / size).toFixed(seconds / size < 10 ? 1 : 0)} ${unit}`;
}

/** Such as 4:07.3, or 1:04:07.3 from an hour on. */
export function clock(seconds) {
  const tenths = Math.round(10 * seconds);
  const [hours, minutes] = [Math.floor(tenths / 36000), Math.floor(tenths / 600) % 60];
  const rest = ((tenths % 600) / 10).toFixed(1).padStart(4, "0");
  return hours ? `${hours}:${String(minutes).padStart(2, "0")}:${rest}` : `${minutes}:${rest}`;
}
