"""Cuts a YAML file into a tree of pieces of text, so that the page can change some values and keep all the rest.

`source/yaml.js` says what the pieces are, and joins them again.
"""

import re
from typing import Any

from yaml import MappingNode, Node, ScalarNode

from pmbm_tracker.yaml_file import YamlFile

BLANK = r"(?:\s|#.*(?!.))*"
"""Spaces, line ends and whole comments."""
Piece = dict[str, Any]


def pieces_of(file: YamlFile) -> Piece:
    cutter, text = _Cutter(file), file.tidied
    lines = zip(text.split("\n"), file.typed.split("\n"), strict=True)
    style = {"lineEnd": file.line_end, "retyped": [(read, typed) for read, typed in lines if read != typed and read]}
    if file.root is None:  # It may have an empty document, such as `null`, to which no key can be added.
        start = "" if re.fullmatch(f"{BLANK}(---)?{BLANK}", text) else "---\n"
        return style | {"before": f"{text.rstrip()}\n{start}".lstrip("\n"), "root": None, "after": "\n"}
    before = cutter.up_to(file.root.start_mark.index) + cutter.approach(file.root)
    return style | {"before": before, "root": cutter.node(file.root), "after": cutter.up_to(len(text))}


class _Cutter:
    """Goes through the text and its nodes side by side. A node that comes a second time is an alias."""

    def __init__(self, file: YamlFile) -> None:
        self._file, self._text, self._at = file, file.tidied, 0
        self._ids: dict[Node, int] = {}

    def up_to(self, index: int) -> str:
        start, self._at = self._at, max(index, self._at)
        return self._text[start : self._at]

    def approach(self, node: Node) -> str:
        """The blanks, the anchor and the tag before a node."""
        if node in self._ids:
            return self._take(BLANK)
        if isinstance(node, MappingNode) and not node.flow_style and node.value[0][0] not in self._ids:
            return self.up_to(min(node.value[0][0].start_mark.index, self._end_of(rf"(?:{BLANK}[&!]\S*)*{BLANK}")))
        return self.up_to(min(node.end_mark.index, self._end_of(rf"(?:{BLANK}(?:&[\w-]+|!\S*))*{BLANK}")))

    def node(self, node: Any) -> Piece:
        if node in self._ids:
            return {"text": self._take(r"\*[\w-]+"), "alias": self._ids[node], "plain": self._plain(node)}
        self._ids[node] = id = len(self._ids)
        if isinstance(node, ScalarNode):
            typed = self._text[self._at : node.end_mark.index].rstrip()
            return self._plain(node) | {"id": id, "text": self.up_to(self._at + len(typed))}
        is_map, is_block = isinstance(node, MappingNode), not node.flow_style
        column = self._at - self._text.rfind("\n", 0, self._at) - 1
        opening = "" if is_block else self._take(r"[\[{]" + BLANK)
        items = [self._item(index, each, is_map, is_block) for index, each in enumerate(node.value)]
        closing = "" if is_block else self.up_to(node.end_mark.index)
        piece = {"id": id, "isMap": is_map, "items": items, "open": opening, "close": closing}
        if is_map and any(key.tag.endswith(":merge") for key, _ in node.value):
            own = {each["key"].get("value") for each in items}
            piece["merged"] = [each for each in self._plain(node)["items"] if each["key"]["value"] not in own]
        return piece | ({"column": column} if is_block else {})

    def _item(self, index: int, content: Any, is_map: bool, is_block: bool) -> Piece:
        item: Piece = {"index": index, "above": self._take(BLANK) if index else None}
        item["lead"] = self._take(r"\?(?=\s)" if is_map else "-" * is_block)
        if is_map:
            key, content = content
            item["lead"] += self.approach(key)
            item["key"], item["colon"] = self.node(key), self._take(f"{BLANK}:")
        item["gap"] = self.approach(content)
        item["node"] = self.node(content)
        item["comma"] = "" if is_block else self._take(f"{BLANK},")
        item["beside"] = self._take(r" *(?:#.*)?(?!.)")
        return item

    def _plain(self, node: Node) -> Piece:
        """Its value alone, with aliases and merges written out."""
        if isinstance(node, ScalarNode):
            value = self._file.text(node, "a value") if node.value.strip() else ""
            is_bare = not node.style and re.fullmatch(r"[\w.+~-]+", node.value)
            return {"value": value} | ({"text": node.value} if is_bare else {})
        if isinstance(node, MappingNode):
            entries = self._file.entries(node, "a mapping").items()
            return {"isMap": True, "items": [{"key": {"value": key}, "node": self._plain(at)} for key, at in entries]}
        return {"isMap": False, "items": [{"node": self._plain(each)} for each in node.value]}

    def _take(self, pattern: str) -> str:
        return self.up_to(self._end_of(pattern))

    def _end_of(self, pattern: str) -> int:
        match = re.compile(pattern).match(self._text, self._at)
        return match.end() if match else self._at
