"""Turns keywords into a command's options, by the command's own table of them."""

import difflib
import inspect
import keyword
import numbers
import re
import textwrap
from collections.abc import Callable, Iterable, Mapping
from datetime import date, time, tzinfo
from decimal import Decimal
from typing import Any, NamedTuple, TypeVar

from ._errors import UsageError
from ._frames import encoded, is_path
from ._models import Models
from ._times import is_span, numpy_kind, span_nanoseconds, zone_name

Function = TypeVar("Function", bound=Callable[..., Any])

# The results always have what --json prints.
_NOT_KEYWORDS = ("INPUT", "--json")
_DAY_NANOSECONDS = 86_400 * 10**9
_SHORT_NAMES = {"n": "spells"}
# These take several values in one text.
_JOINED = ("--quantiles", "--columns", "--session")


class Option(NamedTuple):
    flag: str
    placeholder: str
    help: str
    repeats: bool


class Arguments(NamedTuple):
    """Each flag with one text, and a handle to the models if they are not in a file."""

    pairs: list[tuple[str, bytes]]
    models: object


class OptionTable:
    """The keywords of one function."""

    def __init__(self, function: str, described: Iterable[tuple[str, str, str, bool]]) -> None:
        self._function = function
        self.options: dict[str, Option] = {}
        for option in map(Option._make, described):
            name = option.flag.removeprefix("--").replace("-", "_")
            if option.flag not in _NOT_KEYWORDS:
                self.options[name + "_" if keyword.iskeyword(name) else name] = option

    def arguments(self, keywords: Mapping[str, Any]) -> Arguments:
        pairs = []
        models = None
        for name, given in keywords.items():
            option, value = self._option(name), given
            if name == "models" and isinstance(held := getattr(given, "models", given), Models):
                models, value = held._handle, "<models>"
            if name == "calendar" and value is not None and not is_path(value):
                value = _calendar_text(value)
            if value is not None:
                pairs += [(option.flag, encoded(text)) for text in _texts(name, option, value)]
        return Arguments(pairs, models)

    def document(self, function: Function) -> Function:
        """Give the function's docstring and signature each keyword, for help and completion."""
        lines = ["", "", "Keywords, as the command's options:", ""]
        for name, option in self.options.items():
            text = f"{name}: {' '.join(option.help.split())}".replace("repeats", "or a list")
            text = text.replace("to standard output", "to the result")
            text = re.sub(r"--([a-z-]+)", lambda flag: flag[1].replace("-", "_") + "=", text)
            lines.append(textwrap.fill(text, 88, initial_indent="  ", subsequent_indent="      "))
        function.__doc__ = inspect.cleandoc(function.__doc__ or "") + "\n".join(lines)
        signature = inspect.signature(function)
        *own, _ = signature.parameters.values()
        only = inspect.Parameter.KEYWORD_ONLY
        added = [inspect.Parameter(name, only, default=None) for name in self.options]
        function.__dict__["__signature__"] = signature.replace(parameters=own + added)
        return function

    def _option(self, name: str) -> Option:
        option = self.options.get(_SHORT_NAMES.get(name, name))
        if option is None:
            close = difflib.get_close_matches(name, self.options, n=1)
            hint = f". Did you mean {close[0]!r}?" if close else ""
            raise TypeError(f"{self._function}() got an unexpected keyword argument {name!r}{hint}")
        return option


def _calendar_text(calendar: Any) -> str:
    """Return a schedule as CSV, which the option takes in place of a path."""
    schedule = getattr(calendar, "schedule", calendar)
    if hasattr(schedule, "write_csv") and hasattr(schedule, "schema"):
        return str(schedule.write_csv())
    if hasattr(schedule, "to_pandas"):
        schedule = schedule.to_pandas()
    if not hasattr(schedule, "to_csv"):
        hint = "; call its schedule(start, end)" if callable(schedule) else ""
        raise TypeError(f"calendar is a path or a frame, not {type(calendar).__name__}{hint}")
    # Row numbers would stand where a column of dates is looked for.
    return str(schedule.to_csv(index=schedule.index.dtype.kind != "i"))


def _is_flag(value: object) -> bool:
    return isinstance(value, bool) or (numpy_kind(value) == "b" and not hasattr(value, "__len__"))


def _texts(name: str, option: Option, value: Any) -> list[Any]:
    if not option.placeholder:
        if not _is_flag(value):
            raise TypeError(f"{name} is True or False, not {value!r}")
        return [""] if value else []
    if isinstance(value, Mapping) and option.flag in ("--columns", "--param", "--fix"):
        texts = [
            f"{key}={'' if part is None else option_text(name, part)}"
            for key, part in value.items()
        ]
    elif isinstance(value, Iterable) and not is_path(value) and not isinstance(value, Mapping):
        texts = [option_text(name, part) for part in value]
    elif option.placeholder in ("FILE", "FOLDER") and not is_path(value):
        raise TypeError(f"{name} is a path, not {type(value).__name__}")
    elif option.placeholder == "N|Nd" and is_span(value):
        days, rest = divmod(span_nanoseconds(value), _DAY_NANOSECONDS)
        if rest:
            raise UsageError(f"{name} is a number of spells or of whole days, not {value}")
        return [f"{days}d"]
    else:
        return [option_text(name, value)]
    if not option.repeats and option.flag not in _JOINED:
        raise TypeError(f"{name} takes one value, not a {type(value).__name__}")
    # No symbols would mean all of them.
    if not texts and option.flag in ("--symbol", "--venue", "--quantiles"):
        raise UsageError(f"{name} is an empty list")
    return texts if option.repeats else [",".join(texts)]


def option_text(name: str, value: Any) -> Any:
    if is_path(value):
        return value
    if is_span(value):
        return f"{Decimal(span_nanoseconds(value)).scaleb(-9):f}"
    if isinstance(value, date) or numpy_kind(value) == "M":
        # pandas and NumPy have no dates, and write one as its midnight.
        zone = "" if name in ("from_", "to") else r"([+-].*)?"
        return re.sub(rf"[T ]00:00(:00)?(\.0*)?{zone}$", "", str(value))
    if isinstance(value, time):
        return value.isoformat()
    if isinstance(value, tzinfo):
        zone = zone_name(value)
        return zone if zone != "UTC" or not value.utcoffset(None) else str(value)
    if not _is_flag(value) and isinstance(value, numbers.Number):
        return str(value)
    raise TypeError(f"{name} cannot be {value!r}")
