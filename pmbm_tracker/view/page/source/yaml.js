// Changes the values of a YAML file and keeps the rest of its text. page/yaml_pieces.py cuts the file into a tree.
//
// A scalar has a `value`. A list or a mapping has `items`, and a `column` if it is a block, one item to a line. An alias
// has the `id` of its anchor, and the `plain` value of that. An item has a `node`, and in a mapping a `key`. Everything
// else is text as it was typed, and a default stands in where it is missing. An item reads:
//
//     above lead key colon gap node comma beside
//
// `above` has the comments on the lines before it, and `beside` the one at the end of its line. Nothing is changed in
// place: a function returns its very argument if there is nothing to change.

const newLine = (column) => `\n${" ".repeat(column)}`;
const isBlock = (node) => node.column !== undefined;

export const plain = (node) => node.plain ?? node;
export const nameOf = (item) => plain(item.key).value;
export const withNode = (item, node) => (node === item.node ? item : { ...item, node });

/** With the entries that `<<` merges into a mapping, in its place. */
export function itemsOf(node) {
  const { items = [], merged } = plain(node);
  return merged ? [...items.filter((item) => nameOf(item) !== "<<"), ...merged] : items;
}

export function withItems(node, items) {
  const old = itemsOf(node);
  if (items.length === old.length && items.every((item, i) => item === old[i])) return node;
  return { ...plain(node), id: undefined, merged: undefined, items, former: plain(node).items };
}

/** A mapping's item with an empty list or mapping as its value, on the lines below if the `parent` is a block. */
export function emptied(item, parent, isMap, comment = "") {
  if (!isBlock(parent)) return { ...item, colon: item.colon || ":", gap: item.gap || " ", node: { isMap, items: [] } };
  const column = parent.column + 2;
  const gap = (item.gap ?? "").trimEnd() + (item.beside || comment) + newLine(column);
  return { ...item, gap, node: { isMap, items: [], column }, beside: "" };
}

/** A mapping's item with its value as the only item of a list. */
export function listed(item, parent) {
  const node = { ...item.node, id: undefined }; // Its anchor will be the list's.
  if (isBlock(node))
    return { ...item, node: { isMap: false, column: node.column, items: [{ node, isShifted: true }] } };
  const list = emptied(item, parent, false);
  return { ...list, node: { ...list.node, items: [{ node }] } };
}

/** `retyped` has the lines in which tabs or odd spaces were read as spaces, each with what was typed. */
export function textOf({ before, root, after, lineEnd, retyped }) {
  const [lines, typed] = [(before + written(root, new Set()) + after).split("\n"), new Map(retyped)];
  return lines.map((line) => typed.get(line) ?? line).join(lineEnd);
}

/** `kept` gathers the ids of the nodes that are unchanged. An alias of any other is written out. */
function written(node, kept) {
  if (node.plain && !kept.has(node.alias)) return written(node.plain, kept);
  kept.add(node.id);
  if (!node.items) return node.text ?? quoted(node.value);
  const [open, close] = isBlock(node) ? ["", ""] : node.isMap ? "{}" : "[]";
  const between = isBlock(node) ? newLine(node.column) : (node.former?.at(-1)?.above?.match(/\n *$/)?.[0] ?? " ");
  let [text, isInComment] = ["", false];
  const add = (more) => {
    text += isInComment && !more.startsWith("\n") ? newLine(2) + more.trimStart() : more;
  };
  for (const item of withRemarks(node)) {
    const above = item.above ?? between;
    add(text ? above : above.trimStart());
    if (item.node) text += writtenItem(item, node, kept);
    isInComment = !item.node || item.beside?.includes("#");
  }
  if (!isBlock(node)) add(node.close ?? close);
  return (node.open ?? open) + text;
}

/** The items, and in the place of each deleted one the comments above it. */
function withRemarks({ items, former = [] }) {
  const rows = [...items];
  for (const { index, above } of former) {
    if (!above?.trim() || items.some((item) => item.index === index)) continue;
    const next = rows.findIndex((row) => !(row.index < index));
    rows.splice(next < 0 ? rows.length : next, 0, { index, above: above.trimEnd() });
  }
  return rows;
}

function writtenItem(item, parent, kept) {
  const isDashed = isBlock(parent) && !parent.isMap;
  const key = item.key ? written(item.key, kept) + (item.colon ?? ":") : "";
  const value = written(item.node, kept).replaceAll("\n", item.isShifted ? "\n  " : "\n");
  const gap = item.gap ?? (item.key || isDashed ? " " : "");
  const isLast = item === parent.items.at(-1);
  const wasLast = !parent.former || item.index === parent.former.length - 1;
  const comma = isBlock(parent) || (isLast && !wasLast) ? "" : item.comma || (isLast ? "" : ",");
  const lead = item.lead ?? (isDashed ? "-" : "");
  return lead + key + (value ? gap + value : gap.trimEnd()) + comma + (item.beside ?? "");
}

/** Text that YAML reads back as the same text. */
function quoted(text) {
  if (/^[A-Za-z][\w./-]*$/.test(text) && !/^(null|true|false|yes|no|on|off|y|n)$/i.test(text)) return text;
  const escaped = (character) => `\\U${character.codePointAt(0).toString(16).padStart(8, "0")}`;
  return `"${text.replace(/["\\]/g, "\\$&").replace(/[^\p{L}\p{M}\p{N}\p{P}\p{S} ]/gu, escaped)}"`;
}
