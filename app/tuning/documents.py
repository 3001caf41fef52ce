"""The building blocks of every document that users send, and plain words for what is wrong with one."""

import difflib
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from app.tuning.errors import Invalid

# Products and squares of such numbers stay finite.
LARGEST = 1e100
SMALLEST = 1e-100
_FAULTS_SHOWN = 5
_ECHO_LENGTH = 60


def echo(value: object) -> str:
    """A user's value, short and safe to put in a message."""
    text = repr(value)
    return text if len(text) <= _ECHO_LENGTH else text[:_ECHO_LENGTH] + "…"


def _numeric(value: Any) -> Any:
    if value is None or isinstance(value, bool):
        raise ValueError(f"must be a number, not {'null' if value is None else str(value).lower()}")
    if isinstance(value, str) and ("," in value or "_" in value):
        raise ValueError(f"write {echo(value)} with a decimal point and no separators")
    return value


def _sized(value: float) -> float:
    if abs(value) > LARGEST:
        raise ValueError(f"must be at most {LARGEST:g} in size; use larger units")
    return value + 0.0


def _not_tiny(value: float) -> float:
    if value < SMALLEST:
        raise ValueError(f"must be at least {SMALLEST:g}; use smaller units")
    return value


def _printable(text: str) -> str:
    if any(unicodedata.category(letter) in ("Cc", "Cs") and letter not in "\n\r\t" for letter in text):
        raise ValueError("must not hold control characters; remove them")
    return text


def _named(text: str) -> str:
    if not text.strip() or any(letter in text for letter in "\n\r\t"):
        raise ValueError("must be one line of text, and not blank")
    return text


_NUMBER = (BeforeValidator(_numeric), AfterValidator(_sized))
Number = Annotated[float, Field(allow_inf_nan=False), *_NUMBER]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False), *_NUMBER, AfterValidator(_not_tiny)]
NotNegative = Annotated[float, Field(ge=0, allow_inf_nan=False), *_NUMBER]
Count = Annotated[int, Field(ge=1, le=10**9), BeforeValidator(_numeric)]
Seed = Annotated[int, Field(ge=0, lt=2**32), BeforeValidator(_numeric)]
Name = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_printable), AfterValidator(_named)]
Note = Annotated[str, Field(max_length=2000), AfterValidator(_printable)]


def suggestion(name: object, known: Collection[str]) -> str:
    """The nearest known name, and the whole list."""
    by_case = {each.lower(): each for each in known}
    word = str(name)[:_ECHO_LENGTH].lower()
    begun = [each for each in by_case if len(each) > 2 and word.startswith(each)]
    nearest = difflib.get_close_matches(word, by_case, n=1, cutoff=0.5) or begun
    listing = f"Known: {', '.join(known)}"
    return f"Did you mean {by_case[nearest[0]]!r}? {listing}" if nearest else listing


class Document(BaseModel):
    """Refuses unknown fields, so that a mistyped limit is never ignored."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown(cls, data: Any) -> Any:
        if isinstance(data, dict):
            known = cls.model_fields
            for name in data:
                if name not in known:
                    raise ValueError(f"unknown field {echo(name)}. {suggestion(name, known)}")
        return data


Parsed = TypeVar("Parsed", bound=BaseModel)


def parse(model: type[Parsed], data: object) -> Parsed:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise explained(error.errors()) from None


def branch(label: str) -> str:
    """The tag of a union's member. Such tags are left out of the field's name in a message."""
    return f"<{label}>"


def explained(errors: Iterable[Mapping[str, Any]]) -> Invalid:
    faults = [
        (_path(error["loc"]) or _whole(error), _advice(error)) for error in list(errors)[:_FAULTS_SHOWN]
    ]
    return Invalid(*faults[0], more=faults[1:])


def _whole(error: Mapping[str, Any]) -> str:
    """A check of a whole document names the field in its own message."""
    return "" if error["type"] == "value_error" else "body"


def _path(location: Iterable[str | int]) -> str:
    path = ""
    for part in location:
        if isinstance(part, int):
            path += f"[{part}]"
        elif not (part.startswith("<") and part.endswith(">")) and part != "[key]":
            path += "." + echo(part)[1:].removesuffix("'")
    return path.removeprefix(".")


def _advice(error: Mapping[str, Any]) -> str:
    match error["type"]:
        case "missing":
            return "is missing; add it."
        case "value_error":
            return error["msg"].removeprefix("Value error, ").rstrip(".") + "."  # type: ignore[no-any-return]
        case "model_type" | "model_attributes_type" | "dict_type":
            return f"must be an object of names and values, not {echo(error['input'])}."
        case "too_long" | "too_short":
            return f"{error['msg'].replace(' after validation', '')}."
    advice = error["msg"].replace("Input should", "must").partition(", unable")[0]
    return f"{advice}, not {echo(error['input'])}."
