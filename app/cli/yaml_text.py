"""YAML with the plain values of version 1.2, within limits.

PyYAML's loaders follow 1.1, where 1e-3 is text, 010 is eight and `no` is false. They also keep the last of two
equal keys, and let a few aliases stand for billions of values. So only its parser is used.
"""

import re
from collections.abc import Iterator
from typing import Any, NoReturn

import yaml

from app.cli.output import fail

MAX_NESTING = 20
MAX_EXPANDED = 4 * 2**20
"""Characters, with every alias written out."""

_WORDS = {"true": True, "false": False, "null": None, "~": None}
_INTEGER = re.compile(r"[+-]?\d{1,18}", re.ASCII)
_DECIMAL = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)
# A loop may well be called 101.
_TEXT_FIELDS = ("name", "metric")


def read_yaml(text: str) -> Any:
    try:
        return _Builder(yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))).document()
    except yaml.MarkedYAMLError as error:
        where = f" at line {error.problem_mark.line + 1}" if error.problem_mark else ""
        fail(f"is not valid YAML{where}: {error.problem}.")
    except yaml.YAMLError as error:
        fail(f"is not valid YAML: {str(error).splitlines()[0]}.")


def _refuse(event: Any, fault: str) -> NoReturn:
    fail(f"line {event.start_mark.line + 1}: {fault}")


class _Builder:
    def __init__(self, events: Iterator[Any]) -> None:
        self._events = events
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._size = 0

    def document(self) -> Any:
        found = None
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent) and not _is_blank(first := next(self._events)):
                if found is not None:
                    _refuse(event, "a second document begins; keep one session in a file.")
                found = self._value(first, 0)
        return found

    def _value(self, event: Any, depth: int, as_text: bool = False) -> Any:
        before = self._size
        if depth > MAX_NESTING:
            _refuse(event, f"is nested more than {MAX_NESTING} deep; flatten it.")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                _refuse(event, f"the alias *{event.anchor} has no finished anchor above it.")
            value, size = self._anchors[event.anchor]
            self._grow(event, size)
            return value
        if event.tag and event.tag.removeprefix("tag:yaml.org,2002:") not in (
            "str",
            "int",
            "float",
            "seq",
            "map",
        ):
            _refuse(event, f"the tag {event.tag} is not supported; write a plain value.")
        self._grow(event, 4 + len(getattr(event, "value", "")))
        if isinstance(event, yaml.ScalarEvent):
            value = _scalar(event, as_text)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(member, depth + 1) for member in self._members()]
        else:
            value = self._mapping(depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = value, self._size - before
        return value

    def _mapping(self, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for key in self._members():
            if not isinstance(key, yaml.ScalarEvent):
                _refuse(key, "a field's name must be plain text.")
            if key.value in own:
                _refuse(key, f"{key.value[:60]!r} appears twice; keep one.")
            self._grow(key, len(key.value))
            value = self._value(next(self._events), depth, as_text=key.value in _TEXT_FIELDS)
            if key.value != "<<":
                own[key.value] = value
                continue
            for source in value if isinstance(value, list) else [value]:
                if not isinstance(source, dict):
                    _refuse(key, "<< can only merge fields by name.")
                merged = source | merged
        return merged | own

    def _members(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _grow(self, event: Any, size: int) -> None:
        self._size += size
        if self._size > MAX_EXPANDED:
            _refuse(
                event, f"with its aliases written out, the file passes {MAX_EXPANDED >> 20} MiB; use fewer."
            )


def _is_blank(event: Any) -> bool:
    return isinstance(event, yaml.ScalarEvent) and not event.value and not event.style


def _scalar(event: Any, as_text: bool) -> Any:
    text = event.value
    # Read as null, a forgotten `max:` would silently drop a limit.
    if _is_blank(event):
        _refuse(
            event, "a value is missing; write it, with a decimal point if it needs one, or remove the field."
        )
    if event.style or (event.tag or "").endswith(":str"):
        return text
    if text.lower() in _WORDS and (not as_text or _WORDS[text.lower()] is None):
        return _WORDS[text.lower()]
    if as_text or not _DECIMAL.fullmatch(text):
        return text
    return int(text) if _INTEGER.fullmatch(text) else float(text)
