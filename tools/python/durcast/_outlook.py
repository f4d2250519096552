"""What an engine expects at one moment."""

from __future__ import annotations

import numbers
import operator
import sys
from array import array
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import Any, SupportsIndex

from . import _native
from ._errors import UsageError
from ._forecast import Distribution, as_seconds
from ._keywords import Span
from ._options import option_text
from ._table import Table
from ._times import is_span, to_datetime


def order_size(size: object) -> float:
    if isinstance(size, bool) or is_span(size) or not isinstance(size, numbers.Real | Decimal):
        raise UsageError(f"a size must be a positive number, not {size!r:.60}")
    return float(size)


class _Law:
    """Each method takes a number, a list or an array, and returns the same kind."""

    __slots__ = ("_handle",)

    def __init__(self, handle: object) -> None:
        self._handle = handle

    def cdf(self, value: Any) -> Any:
        """Return the probability of this value or a lower one."""
        return self._evaluate("cdf", value)

    def quantile(self, level: Any) -> Any:
        """Return the value that is not exceeded with this probability."""
        return self._evaluate("quantile", level)

    def __repr__(self) -> str:
        low, median, high = self.quantile([0.05, 0.5, 0.95])
        return f"<{type(self).__name__}: median {median:.6g}, 90% from {low:.6g} to {high:.6g}>"

    def _evaluate(self, function: str, values: Any) -> Any:
        at = as_seconds(values)
        if not isinstance(at, float | list):
            results = at.copy()
            _native.evaluate_law(self._handle, function, results)
            return results
        results = array("d", [at] if isinstance(at, float) else at)
        _native.evaluate_law(self._handle, function, results)
        return results[0] if isinstance(at, float) else results.tolist()


class HorizonDistribution(_Law):
    """The distribution of the log return, the trades or the volume over a horizon."""

    __slots__ = ("mean",)

    def __init__(self, handle: object, mean: float) -> None:
        super().__init__(handle)
        self.mean = mean
        """The point forecast, which for a return is 0."""


class TimeToVolume(_Law):
    """The distribution of the seconds until so much more has traded.

    Its cdf stops rising at the close, and a quantile that it does not reach by then is infinite.
    """

    __slots__ = ()


class SpellsAhead(_Law):
    """The next few spells. `cdf`, `quantile` and `mean` are of the sum of their seconds."""

    __slots__ = ("mean", "means")

    def __init__(self, handle: object, means: list[float]) -> None:
        super().__init__(handle)
        self.means = means
        """The expected seconds of each spell."""
        self.mean = sum(means)


class VolumeCurve(Table):
    """A table of each step's `time`, `until` and `volume`, and also a sequence of those volumes."""

    def __getitem__(self, key: str | int | slice) -> Any:
        if isinstance(key, int):
            return self._columns[-1].values(range(len(self))[key], 1)[0]
        return super().__getitem__(key) if isinstance(key, str) else self["volume"][key]

    def __iter__(self) -> Iterator[float]:
        return iter(self["volume"])


class Outlook:
    """What an engine expects of one symbol at one moment, given the silence so far.

    It stays valid after its engine has moved on or gone. An answer is None while there is too
    little to go on. A horizon is one of the engine's, such as "5m" or "close".
    """

    __slots__ = ("_handle",)

    def __init__(self, handle: object) -> None:
        self._handle = handle

    @property
    def time(self) -> datetime:
        """The moment that it is for, in UTC and to the microsecond."""
        return to_datetime(self.time_ns)

    @property
    def time_ns(self) -> int:
        """The same, in nanoseconds since 1970."""
        return _native.outlook_fields(self._handle)[0]

    @property
    def symbol(self) -> str:
        """Empty for ticks that name none."""
        return _native.outlook_fields(self._handle)[1]

    @property
    def price(self) -> float | None:
        """The last price, which is the mid where there are quotes. Returns are from it."""
        return _native.outlook_fields(self._handle)[2]

    @property
    def close(self) -> datetime | None:
        """The close of this trading day or, while the market is closed, of the next."""
        close = _native.outlook_fields(self._handle)[3]
        return None if close is None else to_datetime(close)

    def wait(self, stream: str = "trade", model: str | None = None) -> Distribution | None:
        """Return the distribution of the rest of a stream's wait; None while no spell is open."""
        handle = _native.outlook_wait(self._handle, stream, model or "")
        return None if handle is None else Distribution(handle)

    def spells(
        self, count: SupportsIndex, stream: str = "trade", model: str | None = None
    ) -> SpellsAhead | None:
        """Return a forecast of so many spells, of which the first is the rest of the wait."""
        bounded = max(0, min(operator.index(count), sys.maxsize))
        found = _native.outlook_spells(self._handle, bounded, stream, model or "")
        return None if found is None else SpellsAhead(*found)

    def returns(self, horizon: Span) -> HorizonDistribution | None:
        """Return the distribution of the log return over a horizon."""
        return self._over("return", horizon)

    def trades(self, horizon: Span) -> HorizonDistribution | None:
        """Return the distribution of the number of trades in a horizon."""
        return self._over("trades", horizon)

    def volume(self, horizon: Span) -> HorizonDistribution | None:
        """Return the distribution of the volume in a horizon."""
        return self._over("volume", horizon)

    def time_to_volume(self, size: float) -> TimeToVolume | None:
        """Return the distribution of the seconds until so much more has traded."""
        handle = _native.outlook_time_to_volume(self._handle, order_size(size))
        return None if handle is None else TimeToVolume(handle)

    def volume_curve(self, step: Span) -> VolumeCurve:
        """Return the expected volume in each step until the close; empty if that is not known."""
        return VolumeCurve(_native.outlook_volume_curve(self._handle, option_text("step", step)))

    def __repr__(self) -> str:
        return f"<Outlook{' of ' if self.symbol else ''}{self.symbol} at {self.time}>"

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError("an outlook cannot be pickled; pickle its Engine")

    def __copy__(self) -> Outlook:
        return self

    def __deepcopy__(self, memo: object) -> Outlook:
        return self

    def _over(self, target: str, horizon: Span) -> HorizonDistribution | None:
        found = _native.outlook_horizon(self._handle, target, option_text("horizon", horizon))
        return None if found is None else HorizonDistribution(*found)
