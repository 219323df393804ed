// The site file to download: the one that the run was tracked with, or else a new one, with the shapes as they are now.

import { run } from "replay/run.js";
import { site } from "replay/site.js";
import { emptied, itemsOf, listed, nameOf, plain, textOf, withItems, withNode } from "replay/yaml.js";

const { file, map, masks } = run.site;
const FORWARD = "  # Forward is from left to right, looking from the first point to the second.";

const entry = (name, node) => ({ key: { value: name }, node });
const list = (nodes) => ({ isMap: false, items: nodes.map((node) => ({ node })) });
const number = (value) => ({ text: `${value}` });
const pointList = (points) => list(points.map((point) => list(point.map(number))));
const isList = (item) => plain(item.node).isMap === false;
const shapesOf = (kind) => site.shapes.filter((shape) => shape.kind === kind);
/** A map of --map goes only into a new file, and only if it is in that file's frame. */
const namesMap = map && (!map.isOption || (!file && map.isInFrame));

export function siteFile() {
  const head = [entry("version", number(1))];
  if (run.frame) head.push(entry("frame", { value: run.frame }));
  if (namesMap) head.push(entry("map", { value: map.name }));
  let root = file?.root ?? { isMap: true, column: 0, items: file ? [] : head };
  root = withSection(root, "ignore", withAreas);
  root = withSection(root, "lines", (item, parent) => withNamed(item, parent, "line", FORWARD));
  root = withSection(root, "zones", (item, parent) => withNamed(item, parent, "zone"));
  root = withSection(root, "min_dwell", (item) => withNode(item, withItems(item.node, remaining(item, "zone"))));
  return textOf({ before: "", after: "\n", lineEnd: "\n", ...file, root });
}

export function aboutFile() {
  const paths = [namesMap && map.name, ...masks].filter(Boolean).join(", ");
  return [
    file && `It is ${file.name} with your changes.`,
    "Use it with --site site.yaml, or launch with site_file:=site.yaml.",
    paths && `It names ${paths}, relative to its own folder.`,
    map && !namesMap && `Give --map ${map.name} again.`,
  ]
    .filter(Boolean)
    .join(" ");
}

function withSection(root, name, change) {
  const items = itemsOf(root);
  const old = items.find((item) => nameOf(item).toLowerCase() === name) ?? entry(name, { text: "", value: "" });
  const item = change(old, plain(root));
  if (item === old) return root;
  return withItems(root, items.includes(old) ? items.with(items.indexOf(old), item) : [...items, item]);
}

/** The items of a mapping from the names of shapes, each under its present name, and `changed` if need be. */
function remaining(section, kind, changed = (item) => item) {
  return itemsOf(section.node).flatMap((old) => {
    const shape = shapesOf(kind).find((each) => each.origin?.name === nameOf(old));
    if (!shape) return [];
    return changed(shape.name === shape.origin.name ? old : { ...old, key: { value: shape.name } }, shape);
  });
}

function withNamed(section, parent, kind, comment) {
  const added = shapesOf(kind).flatMap(({ name, points, origin }) => (origin ? [] : entry(name, pointList(points))));
  const item = plain(section.node).isMap || !added.length ? section : emptied(section, parent, true, comment);
  return withNode(item, withItems(item.node, [...remaining(item, kind, withShape), ...added]));
}

/** Masks stay as they are. A lone mask or polygon need not be in a list, until there is another. */
function withAreas(section, parent) {
  const [shapes, origins] = [shapesOf("ignore"), run.site.shapes.filter((each) => each.kind === "ignore")];
  const isLoneArea = itemsOf(section.node).some((first) => itemsOf(first.node).some((each) => !isList(each)));
  const added = shapes.filter((each) => !each.origin).map(({ points }) => ({ node: pointList(points) }));
  if (isLoneArea && shapes.length === 1 && !added.length) return withShape(section, shapes[0]);
  let item = section;
  if (isLoneArea || (added.length && !isList(section))) {
    item = isLoneArea || masks.length ? listed(section, parent) : emptied(section, parent, false);
  }
  const areas = itemsOf(item.node).filter(isList);
  const kept = itemsOf(item.node).flatMap((old) => {
    const shape = shapes.find((each) => each.origin && each.origin === origins[areas.indexOf(old)]);
    return shape ? withShape(old, shape) : isList(old) ? [] : old;
  });
  return withNode(item, withItems(item.node, [...kept, ...added]));
}

/** A corner that has not moved keeps its text, and one that has moved its comment. */
function withShape(item, { points, origin }) {
  if (`${points}` === `${origin.points}`) return item;
  const spare = [...itemsOf(item.node)];
  const placeOf = (corner) => itemsOf(corner.node).map(({ node }) => Number(plain(node).value));
  const unmoved = points.map((point) => {
    const index = spare.findIndex((corner) => `${placeOf(corner)}` === `${point}`);
    return index < 0 ? null : spare.splice(index, 1)[0];
  });
  const moved = (corner, point) => {
    const numbers = itemsOf(corner.node).map((old, axis) =>
      placeOf(corner)[axis] === point[axis] ? old : withNode(old, number(point[axis])),
    );
    return withNode(corner, withItems(corner.node, numbers));
  };
  const corners = points.map(
    (point, i) => unmoved[i] ?? (spare.length ? moved(spare.shift(), point) : { node: list(point.map(number)) }),
  );
  return withNode(item, withItems(item.node, corners));
}
