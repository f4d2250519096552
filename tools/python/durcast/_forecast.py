"""Forecasts of a wait, as distributions."""

from __future__ import annotations

import math
import numbers
import re
import sys
from array import array
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from importlib import import_module
from typing import Any, overload

from . import _native
from ._errors import UsageError
from ._table import Table
from ._times import is_span, numpy_kind, span_nanoseconds, to_datetime


def as_seconds(values: Any) -> Any:
    """Return a float, a list of floats, or a NumPy array of them."""
    if isinstance(values, timedelta):
        return span_nanoseconds(values) / 1e9
    if isinstance(values, numbers.Real) and not is_span(values):
        return float(values)
    if hasattr(values, "__array__"):
        numpy = import_module("numpy")
        cells = numpy.asarray(values)
        if numpy_kind(cells) not in "iufm":
            raise TypeError(f"an array of numbers is needed, not of {cells.dtype}")
        cells = cells / numpy.timedelta64(1, "s") if is_span(cells) else cells.astype(float)
        return cells if cells.ndim else float(cells)
    if isinstance(values, Sequence) and not isinstance(values, str | bytes):
        parts = [as_seconds(value) for value in values]
        if all(isinstance(part, float) for part in parts):
            return parts
    raise TypeError(f"a number, or a list or an array of them, is needed, not {values!r:.60}")


def _broadcast(first: Any, second: Any) -> tuple[Any, Any]:
    """Give both one shape, as two lists or two arrays. At least one is not a float."""
    if hasattr(first, "ndim") or hasattr(second, "ndim"):
        first, second = sys.modules["numpy"].broadcast_arrays(first, second)
        return first.copy(), second.copy()
    if isinstance(first, float):
        return [first] * len(second), second
    if isinstance(second, float):
        return first, [second] * len(first)
    if len(first) != len(second):
        raise UsageError(f"lists of {len(first)} and {len(second)} values do not go together")
    return first, second


def _combined(first: Any, second: Any) -> Any:
    if isinstance(first, float) and isinstance(second, float):
        return first + second
    first, second = _broadcast(first, second)
    if isinstance(first, list):
        return [one + other for one, other in zip(first, second, strict=True)]
    return first + second


class Distribution:
    """The distribution of a wait, in seconds.

    Each method takes a number, a list or an array, and returns the same kind. It stays valid after
    its engine is gone, and on any thread.
    """

    __slots__ = ("_handle", "_waited")

    def __init__(self, handle: object, waited: Any = 0.0) -> None:
        self._handle = handle
        self._waited = waited

    def pdf(self, seconds: Any) -> Any:
        """Return the density, per second."""
        return self._evaluate("pdf", seconds)

    def log_pdf(self, seconds: Any) -> Any:
        """Return the log of the density."""
        return self._evaluate("log_pdf", seconds)

    def cdf(self, seconds: Any) -> Any:
        """Return the probability that the wait is no longer than this."""
        return self._evaluate("cdf", seconds)

    def survival(self, seconds: Any) -> Any:
        """Return 1 - cdf, with its digits kept in the upper tail."""
        return self._evaluate("survival", seconds)

    def hazard(self, seconds: Any) -> Any:
        """Return the rate per second at which the wait ends, once it has lasted this long."""
        return self._evaluate("hazard", seconds)

    def quantile(self, level: Any) -> Any:
        """Return the wait that is not exceeded with this probability."""
        return self._evaluate("quantile", level)

    def after(self, seconds: Any) -> Distribution:
        """Return the distribution of the rest of the wait, once this much has passed.

        Given many waits, it stands for one distribution each, and its methods broadcast.
        """
        waited = as_seconds(seconds)
        each = waited.flat if hasattr(waited, "flat") else waited
        if any(wait < 0 or math.isinf(wait) for wait in ([each] if type(each) is float else each)):
            raise UsageError("the time waited is a finite number of seconds, from 0")
        return Distribution(self._handle, _combined(self._waited, waited))

    @property
    def mean(self) -> Any:
        """The mean wait. Where that does not exist it is None, or NaN among many."""
        mean = self._evaluate("mean", 0.0)
        return None if isinstance(mean, float) and math.isnan(mean) else mean

    def __repr__(self) -> str:
        return f"<Distribution with median {self.quantile(0.5)} s>"

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError("a forecast cannot be pickled; pickle its Engine, or a table of forecasts")

    def __copy__(self) -> Distribution:
        return self

    def __deepcopy__(self, memo: object) -> Distribution:
        return self

    def _evaluate(self, function: str, values: Any) -> Any:
        at = values if type(values) is float else as_seconds(values)
        if isinstance(at, float) and isinstance(self._waited, float):
            return _native.evaluate(self._handle, function, at, self._waited)
        at, waited = _broadcast(at, self._waited)
        if not isinstance(at, list):
            _native.evaluate_many(self._handle, function, at, waited)
            return at
        results = array("d", at)
        _native.evaluate_many(self._handle, function, results, array("d", waited))
        return results.tolist()


class Forecast(Distribution):
    """Made as a spell ends: how the last forecast did, and the distribution of the next wait."""

    __slots__ = ()

    @property
    def time(self) -> datetime:
        """The end of the spell, in UTC and to the microsecond."""
        return to_datetime(self.time_ns)

    @property
    def time_ns(self) -> int:
        """The same, in nanoseconds since 1970."""
        return _native.forecast_fields(self._handle)[0]

    @property
    def symbol(self) -> str:
        """Empty for ticks that name none."""
        return _native.forecast_fields(self._handle)[1]

    @property
    def stream(self) -> str:
        """Such as "trade" or "price:0.02"."""
        return _native.forecast_fields(self._handle)[2]

    @property
    def model(self) -> str:
        """Such as "adaptive" or "log1/gengamma"."""
        return _native.forecast_fields(self._handle)[3]

    @property
    def duration(self) -> float:
        """The seconds that the spell lasted."""
        return _native.forecast_fields(self._handle)[4]

    @property
    def pit(self) -> float:
        """The probability that the last forecast gave to a shorter spell."""
        return _native.forecast_fields(self._handle)[5]

    @property
    def log_score(self) -> float:
        """The log of the density that the last forecast gave to this spell."""
        return _native.forecast_fields(self._handle)[6]

    @property
    def volatility(self) -> float | None:
        """For a price stream: per root second, over the coming spell."""
        return _native.forecast_fields(self._handle)[7]

    @property
    def warmup(self) -> bool:
        """Whether the model that was scored had seen too few spells."""
        return _native.forecast_fields(self._handle)[8]

    def __getattr__(self, name: str) -> float:
        """Give a quantile by its column's name, such as q05 or q975."""
        if not re.fullmatch(r"q\d\d+", name):
            raise AttributeError(f"a Forecast has no {name!r}", name=name, obj=self)
        return float(self.quantile(float("0." + name[1:])))

    def volatility_after(self, seconds: Any) -> Any:
        """Return a price stream's volatility at the instant after this wait; NaN for others."""
        return self._evaluate("volatility_after", seconds)

    def __repr__(self) -> str:
        series = " ".join(filter(None, [self.symbol, self.stream, self.model]))
        return f"<Forecast {series} at {self.time}: median wait {self.quantile(0.5):.6g} s>"


class Forecasts(Table):
    """The forecasts from a batch: a table, and also a sequence of `Forecast`."""

    def __init__(self, handle: object, columns: Any, horizons: Table) -> None:
        super().__init__(columns)
        self._handle = handle
        self.horizons = horizons
        """The horizon forecasts that fell due in the batch."""

    @overload
    def __getitem__(self, key: str) -> list[Any]: ...
    @overload
    def __getitem__(self, key: int) -> Forecast: ...
    @overload
    def __getitem__(self, key: slice) -> list[Forecast]: ...
    def __getitem__(self, key: str | int | slice) -> Any:
        if isinstance(key, str):
            return super().__getitem__(key)
        places = range(len(self))[key]
        if isinstance(places, int):
            return Forecast(_native.forecast_at(self._handle, places))
        return [self[place] for place in places]

    def __iter__(self) -> Iterator[Forecast]:
        return (self[place] for place in range(len(self)))

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the table alone, since a distribution cannot be."""
        return Table, (self._columns,)
