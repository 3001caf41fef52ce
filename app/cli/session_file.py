"""A session's definition from a TOML, YAML or JSON file, as editors really save them."""

import codecs
import json
import re
import tomllib
from pathlib import Path
from typing import Any

from app.cli.files import read_file
from app.cli.output import Failure, fail

MAX_BYTES = 4 * 2**20
# UTF-32's marks begin with UTF-16's, so they come first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_FORMATS = {".toml": "toml", ".yaml": "yaml", ".yml": "yaml", ".json": "json"}
_SUSPECTS = (
    # What it is called, its pattern, and the formats that it breaks.
    ("``` lines from a copied page", "^```", "json toml yaml"),
    ("no-break spaces", "\u00a0", "json toml yaml"),
    ("curly quotes", "[“‘]", "json toml yaml"),
    ("tabs in its indentation", "^ *\t", "yaml"),
    ("comments", "^[ \t]*(//|/\\*|#)", "json"),
    ("a comma after a last item", r",\s*[]}]", "json"),
)


def read_session_file(path: Path, encoding: str | None = None) -> dict[str, Any]:
    content = read_file(path, MAX_BYTES)
    try:
        return parse_session(content, _FORMATS.get(path.suffix.lower()), encoding)
    except Failure as fault:
        raise Failure(f"{'standard input' if str(path) == '-' else path}: {fault}") from None


def parse_session(content: bytes, kind: str | None = None, encoding: str | None = None) -> dict[str, Any]:
    try:
        return _parse(content.decode(encoding or _marked_encoding(content)), kind)
    except LookupError:
        fail(f"there is no encoding {encoding!r}; try cp1252 or utf-16.")
    except UnicodeError as error:
        line = _first_unreadable_line(content, error)
        unknown = f"line {line} is not {encoding or 'UTF-8'} text; save it as UTF-8, or give --encoding, as in cp1252."
    if not encoding:
        # The code page cannot matter if the strange bytes are all in comments.
        try:
            definition = _parse(content.decode("ascii", errors="replace"), kind)
            if "\ufffd" not in json.dumps(definition, ensure_ascii=False, default=str):
                return definition
        except Failure:
            pass
    raise Failure(unknown)


def _first_unreadable_line(content: bytes, error: UnicodeError) -> int:
    """Outside comments, if there is one."""
    for number, line in enumerate(content.splitlines(), start=1):
        if "\ufffd" in line.partition(b"#")[0].decode(errors="replace"):
            return number
    return content[: getattr(error, "start", 0)].count(b"\n") + 1


def _marked_encoding(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # These formats begin with an ASCII character, so a zero byte there shows UTF-16 with no mark.
    return {0: "utf-16-be", 1: "utf-16-le"}.get(content.find(b"\0", 0, 2), "utf-8")


def _parse(text: str, kind: str | None) -> dict[str, Any]:
    text = re.sub("\r+\n|\r", "\n", text).lstrip("\ufeff").rstrip("\x1a\0")
    if not text.strip():
        fail("is empty; write the session's fields in it.")
    kind = kind or _apparent_format(text)
    try:
        definition = {"json": _json, "toml": _toml, "yaml": _yaml}[kind](text)
    except Failure as fault:
        breaking = ((name, pattern) for name, pattern, kinds in _SUSPECTS if kind in kinds)
        suspect = next((name for name, pattern in breaking if re.search(pattern, text, re.MULTILINE)), None)
        fail(f"{fault} The file has {suspect}, which may be the cause." if suspect else str(fault))
    if not isinstance(definition, dict):
        fail(f"must hold the session's fields by name, as {kind.upper()}.")
    if definition.get("format") == "surefoot-session":
        fail("is an export, not a definition; use `surefoot import`.")
    return definition


def _apparent_format(text: str) -> str:
    first = next((line for each in text.split("\n") if (line := each.strip()) and line[0] != "#"), "")
    if first.startswith("{"):
        return "json"
    return "toml" if re.match(r"\[|[\w.\"' -]+=", first) else "yaml"


def _json(text: str) -> Any:
    from app.tuning.errors import Invalid
    from app.tuning.json_text import read_json

    try:
        return read_json(text, "")
    except Invalid as fault:
        fail(str(fault))


def _toml(text: str) -> Any:
    try:
        return tomllib.loads(text)
    except RecursionError:
        fail("is nested too deep; flatten it.")
    except ValueError as error:
        reason = str(error).replace("Cannot overwrite a value", "a name is given twice")
        line = re.search(r"at line (\d+)", reason)
        source = text.split("\n")[int(line[1]) - 1] if line else ""
        hint = " Write numbers with a decimal point." if re.search(r"= *-?\d+,\d", source[:1000]) else ""
        fail(f"is not valid TOML: {reason[:1].lower()}{reason[1:200]}.{hint}")


def _yaml(text: str) -> Any:
    from app.cli.yaml_text import read_yaml

    return read_yaml(text)
