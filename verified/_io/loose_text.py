"""Read TOML or JSON that breaks its rules in a way that leaves one meaning.

Keys and values may lack quotes or have curly ones, `:` and `=` are alike, `//` and `/*` start
comments too, a comma may trail, and Markdown's fences are skipped. A value without quotes stays
text, for its key to judge.
"""

import json
import re
import tomllib
from typing import Any, NoReturn

from verified._arithmetic.numbers import shown

MAX_ENTRIES = 2**15
_SPACE = r"[^\S\n]|[\u200b\ufeff]|(?:#|//)[^\n]*+|/\*(?s:.*?)\*/"
_GAP, _LINES = (
    re.compile(rf"(?:{_SPACE})*+"),
    re.compile(rf"(?:\n|(?m:^(?:;.*+|```\w*+$))|{_SPACE})*+"),
)
_STRING = re.compile(
    r'"{3}(?:\\(?s:.)|[^"\\]|"(?!""))*+"{3,5}|"(?:\\.|[^"\\\n])*+"'
    r"|'{3}(?:[^']|'(?!''))*+'{3,5}|'[^'\n]*+'"
)
_CURLY = re.compile(r'[“”„"]([^“”"\n]*+)[“”"]|[‘’‚]((?:[^‘’\n]|’(?=\w))*+)[‘’]')
_OPENING = r"""(?!["'“”„‘’‚]|/\*)"""
# A dot before a space belongs to a name, as in St. Mary.
_KEY = re.compile(rf"{_OPENING}(?:[^\n\[\]{{}}=:,.#]|(?<!stations)(?<!routes)\.(?= +\w))++", re.I)
# A value goes on past what may or may not start a comment: Till #2, or 1 // 3.
_LETTER = r"[^\n\[\]{}=:,#/]|/(?![/*])|//(?= ?\d)|(?<=[^\W\d] )#(?=\d)|(?<=[^\W\d])#(?=\d)"
_BARE = {
    "line": re.compile(rf"{_OPENING}(?:{_LETTER}|,)++"),
    "table": re.compile(rf"{_OPENING}(?:{_LETTER}|(?<=\d),(?=\d[^\n,}}=:]*+(?![=:])))++"),
    "list": re.compile(rf"{_OPENING}(?:{_LETTER}|(?<=\d),(?=0\d))++"),
}
_GROUPED = re.compile(r"[-+.\deE]++(?:(?<=\d)_\d[-+.\deE]*+)++")


class Unreadable(ValueError):
    """The text has no one meaning. The message has the line and the fix."""


class Bare(str):
    """A value that was typed without quotes, and the number of its line."""

    line: int


class _Reader:
    def __init__(self, text: str) -> None:
        self.text, self.at, self.line, self.entries = text, 0, 1, 0

    def fail(self, fix: str) -> NoReturn:
        lines = self.text.rstrip().split("\n")
        line = min(self.line, len(lines))
        raise Unreadable(f"line {line}, {shown(lines[line - 1].strip())}: {fix}")

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if match := pattern.match(self.text, self.at):
            self.at, self.line = match.end(), self.line + match[0].count("\n")
        return match

    def sees(self, *marks: str, past: re.Pattern[str] = _GAP) -> bool:
        """Step over one of these marks, if it comes next."""
        self.take(past)
        found = next((mark for mark in marks if self.text.startswith(mark, self.at)), "")
        self.at += len(found)
        return bool(found)

    def word(self, bare: re.Pattern[str], fix: str) -> str:
        self.take(_GAP)
        self.entries += 1
        if self.entries > MAX_ENTRIES:
            self.fail(f"it is past the limit of {MAX_ENTRIES} keys and values")
        if match := self.take(_STRING):
            try:
                return str(json.loads(match[0]))
            except ValueError:
                try:
                    return str(tomllib.loads(f"x = {match[0]}")["x"])
                except ValueError:
                    self.fail("write a backslash in quotes twice")
        if match := self.take(_CURLY):
            return match[1] or match[2] or ""
        if not (match := self.take(bare)):
            self.fail("close the quotes" if self.sees(*"\"'“”„‘’‚") else fix)
        word = Bare(match[0].strip().rstrip(",;\u200b"))
        word.line = self.line
        return word

    def path(self) -> list[str]:
        parts: list[str] = []
        while not parts or self.sees("."):
            parts.append(str(self.word(_KEY, "a key is missing")))
        return parts

    def descend(self, table: dict[str, Any], path: list[str]) -> dict[str, Any]:
        for key in path:
            inner = table.setdefault(key, {})
            table = inner[-1] if isinstance(inner, list) and inner else inner
            if not isinstance(table, dict):
                self.fail(f"the key {shown(key)} appears twice; give it one value")
        return table

    def pair(self, table: dict[str, Any], place: str) -> None:
        *path, key = self.path()
        if not self.sees("=", ":"):
            self.fail("write key = value, or start a comment with #")
        if key in (table := self.descend(table, path)):
            self.fail(f"the key {shown(key)} appears twice; give it one value")
        self.take(_GAP if place == "line" else _LINES)
        table[key] = self.value(place)

    def value(self, place: str) -> object:
        if self.sees("["):
            items = []
            while not self.sees("]", past=_LINES):
                items.append(self.value("list"))
                if not self.sees(",", past=_LINES) and not self.text.startswith("]", self.at):
                    self.fail("put a comma after each entry of a list, and ] at its end")
            return items
        if self.sees("{"):
            table: dict[str, Any] = {}
            while not self.sees("}", past=_LINES):
                if self.at == len(self.text):
                    self.fail("a closing } is missing")
                self.pair(table, "table")
                if not self.sees(",") and self.text[self.at : self.at + 1] not in "}\n":
                    self.fail("put a comma after each value, and text in quotes")
            return table
        word = self.word(_BARE[place], "a value is missing, and indented YAML is not read")
        if not isinstance(word, Bare):
            return word
        if place == "list" and "," in word:
            self.fail(f"write {shown(word)} with a decimal point, or with no comma, or as two")
        if _GROUPED.fullmatch(word):
            return word.replace("_", "")
        return {"null": None, "true": True, "false": False}.get(word, word)

    def header(self, root: dict[str, Any], seen: set[int]) -> dict[str, Any]:
        is_listed, path = self.sees("["), self.path()
        if not self.sees("]]" if is_listed else "]"):
            self.fail('end the heading with ], and quote an odd name, as in [stations."a, b"]')
        if is_listed:
            tables = self.descend(root, path[:-1]).setdefault(path[-1], [])
            if not isinstance(tables, list):
                self.fail(f"the key {shown(path[-1])} appears twice; give it one value")
            tables.append({})
        if id(table := self.descend(root, path)) in seen:
            self.fail("this heading appears twice; give each table a name of its own")
        seen.add(id(table))
        return table


def read_loosely(text: str, is_json: bool) -> object:
    """The tables, lists and text that this holds."""
    reader, seen = _Reader(text), set[int]()
    reader.take(_LINES)
    if text.startswith(("{", "[") if is_json else "{", reader.at):
        whole = reader.value("line")
        reader.sees(";")
        reader.take(_LINES)
        if reader.at < len(text):
            reader.fail("nothing may follow the closing bracket")
        return whole
    root = table = dict[str, Any]()
    while reader.take(_LINES) and reader.at < len(text):
        if reader.sees("["):
            table = reader.header(root, seen)
        else:
            reader.pair(table, "line")
        reader.sees(",", ";")
        reader.take(_GAP)
        if text[reader.at : reader.at + 1] not in "\n":
            reader.fail("give each key a line of its own, a list its brackets, and text its quotes")
    return root
