"""JSON as people and their tools really write it, within limits."""

import json
from typing import Any

from app.tuning.documents import echo
from app.tuning.errors import Invalid

MAX_NESTING = 20


def read_json(content: bytes | str, field: str = "body") -> Any:
    """Takes UTF-8, UTF-16 and byte-order marks. A name given twice is refused, or one value would be lost."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        names: set[str] = set()
        for name, _ in pairs:
            if name in names:
                raise Invalid(field, f"{echo(name)} appears twice in one object; keep one.")
            names.add(name)
        return dict(pairs)

    too_deep = Invalid(field, f"is nested more than {MAX_NESTING} deep; flatten it.")
    try:
        data = json.loads(content, object_pairs_hook=without_repeats)
    except RecursionError:
        raise too_deep from None
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise Invalid(field, f"is not valid JSON at {where}: {error.msg.lower()}.") from None
    except UnicodeDecodeError:
        raise Invalid(field, "is not UTF-8 text; encode it as UTF-8.") from None
    except ValueError:
        raise Invalid(field, "holds a number with thousands of digits; shorten it.") from None

    level = [data]
    for _ in range(MAX_NESTING + 1):
        groups = (
            each.values() if isinstance(each, dict) else each
            for each in level
            if isinstance(each, dict | list)
        )
        if not (level := [member for group in groups for member in group]):
            return data
    raise too_deep
