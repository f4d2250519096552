"""The engine that ticks are pushed into."""

from __future__ import annotations

import math
from array import array
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, Unpack

from . import _native
from ._errors import DataError
from ._forecast import Forecast, Forecasts
from ._frames import encoded, frame_of, is_path
from ._keywords import EngineOptions
from ._models import Models
from ._options import OptionTable
from ._outlook import Outlook, order_size
from ._results import HORIZON_FIELDS, SERIES_FIELDS, records_in, records_table
from ._table import Table
from ._times import split_stamp, zone_name

RecordListener = Callable[[dict[str, Any]], object]

_OPTIONS = OptionTable("Engine", _native.engine_options())
_LARGEST_COVARIATE = 3.4e38
_PICKLE_FORMAT = 2


def _emptying(records: deque[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """Take each record off the queue, which another thread may be emptying too."""
    while True:
        try:
            yield records.popleft()
        except IndexError:
            return


def _source(ticks: Any) -> tuple[bytes, object]:
    return (encoded(ticks), None) if is_path(ticks) else (b"<frame>", frame_of(ticks))


def _covariate_values(covariates: Mapping[str, Any]) -> list[tuple[str, float]]:
    pairs = []
    for name, value in covariates.items():
        # pandas' null has no float.
        is_blank = value is None or type(value).__name__ == "NAType"
        try:
            number = math.nan if is_blank else float(value)
        except (TypeError, ValueError):
            number = math.inf
        if abs(number) > _LARGEST_COVARIATE:
            raise DataError(
                f"covariate {name!r} is {value!r:.60}, which is not a number within ±3e38"
            )
        pairs.append((name, number))
    return pairs


def _each(values: Any) -> list[Any]:
    """Return the items of a list, an array or a column, or else the one value."""
    several = isinstance(values, Iterable) and not isinstance(values, str | bytes)
    return list(values) if several and getattr(values, "ndim", None) != 0 else [values]


class Engine:
    """Push ticks, and get forecasts: the same ones that `run` makes of them.

    It can be pickled at any point, and then goes on where it stopped. Threads that share one
    take turns.
    """

    on_record: RecordListener | None = None
    """Gets each horizon, alarm, gap, waiting and diagnostics record. It is not pickled.

    If it raises, the exception's `forecasts` are those that the call would have returned, and
    the records that it has not had yet come with the next call.
    """

    @_OPTIONS.document
    def __init__(
        self, *, on_record: RecordListener | None = None, **options: Unpack[EngineOptions]
    ) -> None:
        """Start `adaptive` cold on trades, unless `models`, `model` or `stream` say otherwise."""
        if on_record is not None and not callable(on_record):
            raise TypeError(f"on_record is a function, not {type(on_record).__name__}")
        self._options, models = _OPTIONS.arguments(options)
        self._handle = _native.new_engine(self._options, models, False)
        self._knows_zone = False
        self._unannounced: deque[dict[str, Any]] = deque()
        self.on_record = on_record

    def push(
        self,
        time: Any,
        price: Any = None,
        volume: Any = None,
        *,
        side: str | int | None = None,
        bid: Any = None,
        ask: Any = None,
        symbol: str | None = None,
        covariates: Mapping[str, Any] | None = None,
    ) -> list[Forecast]:
        """Take one row of a table: a trade, a quote, or a trade with the quote before it.

        `time` is a datetime, a text, or seconds, ms, µs or ns since 1970. The result has a
        forecast for each model whose spell the tick ends, and so may be empty. A covariate
        that is left out, None or NaN keeps its last value.
        """
        zoned = None
        zone = ""
        stamp = time
        if type(time) is not int:
            stamp, zoned = split_stamp(time)
            if zoned and not self._knows_zone:
                zone = zone_name(time.tzinfo)
        handles, others = _native.push_tick(
            self._handle, self.on_record is not None, stamp, zoned, zone,
            price, volume, side, bid, ask, symbol,
            None if covariates is None else _covariate_values(covariates),
        )  # fmt: skip
        self._knows_zone = True
        forecasts = [*map(Forecast, handles)]
        if others or self._unannounced:
            self._announce(others, forecasts)
        return forecasts

    def push_batch(self, ticks: Any) -> Forecasts:
        """Take a frame or a file of later ticks, several times as fast as one by one.

        A bad row raises before any is taken. After Ctrl-C, some may have been.
        """
        handle, columns, horizons, others = _native.push_batch(
            self._handle, self.on_record is not None, *_source(ticks)
        )
        forecasts = Forecasts(handle, columns, Table(horizons))
        self._announce(others, forecasts)
        return forecasts

    def outlook(self, time: Any = None, symbol: str | None = None) -> Outlook:
        """Return what the engine expects if no tick comes before `time`. It changes no state.

        The time defaults to the last tick's, and the symbol to the only one.
        """
        return Outlook(_native.engine_outlook(self._handle, *split_stamp(time), symbol))

    def advance_to(self, time: Any) -> list[dict[str, Any]]:
        """Say that no tick is coming before this time, and return the records that fall due."""
        return self._announce(_native.advance_to(self._handle, *split_stamp(time)))

    def mark_gap(self, time: Any, symbol: str | None = None) -> None:
        """Say that ticks were missed, of one symbol or of all, so that open spells end unscored."""
        self._announce(_native.mark_gap(self._handle, *split_stamp(time), symbol))

    def finish(self) -> list[dict[str, Any]]:
        """Return the horizon records for the last tick's time, and the closing diagnostics.

        It also gives the warnings with which `run` ends.
        """
        return self._announce(_native.finish_engine(self._handle))

    @property
    def diagnostics(self) -> Table:
        """How each series has done so far."""
        records = records_in(_native.engine_diagnostics(self._handle))
        return records_table(records, "diagnostics", SERIES_FIELDS)

    @property
    def horizon_diagnostics(self) -> Table:
        """How each horizon's returns, trades and volume have done so far."""
        records = records_in(_native.engine_diagnostics(self._handle))
        return records_table(records, "horizon_diagnostics", HORIZON_FIELDS)

    @property
    def summary(self) -> str:
        """The diagnostics for people, with the ticks that were skipped and the silence alarms."""
        return "\n".join(_native.engine_summary(self._handle))

    @property
    def models(self) -> Models:
        """The models, with all that they have learnt so far."""
        return Models(_native.engine_models(self._handle))

    def __repr__(self) -> str:
        return f"<Engine: {self.summary.splitlines()[0]}>"

    def __getstate__(self) -> tuple[Any, ...]:
        models, *state = _native.save_engine(self._handle)
        extras = (_native.save_alarms(self._handle), list(self._unannounced))
        return (_PICKLE_FORMAT, self._options, Models(models).to_json(), extras, *state)

    def __setstate__(self, saved: tuple[Any, ...]) -> None:
        if saved[0] not in (1, _PICKLE_FORMAT):
            raise DataError(f"this pickle has format {saved[0]}, which needs a later durcast")
        _, self._options, models, *state = saved
        alarms, unannounced = state.pop(0) if saved[0] > 1 else ([], [])
        handle = _native.new_engine(self._options, _native.parse_models(models), True)
        _native.restore_engine(handle, *state)
        for of_silence, kind in zip((True, False), alarms, strict=False):
            _native.restore_alarms(handle, of_silence, *kind)
        self._handle = handle
        self._unannounced = deque(unannounced)
        self._knows_zone = False

    def _announce(
        self, json_lines: str, forecasts: Sequence[Forecast] | Forecasts = ()
    ) -> list[dict[str, Any]]:
        records = records_in(json_lines)
        listener = self.on_record
        if listener is None:
            return records
        self._unannounced.extend(records)
        try:
            for record in _emptying(self._unannounced):
                listener(record)
        except BaseException as error:
            # The ticks have been taken, so there is no other way to get their forecasts. An
            # exception that forbids new attributes still has a dictionary.
            vars(error)["forecasts"] = forecasts
            raise
        return records


_OUTLOOKS = OptionTable("outlooks", _native.engine_options())


@_OUTLOOKS.document
def outlooks(ticks: Any, *, at: Any, size: Any = (), **options: Unpack[EngineOptions]) -> Table:
    """Return a row for each time in `at` and each symbol, from the ticks before that time alone.

    `ticks` is a frame or a path. A row has the quantiles of each stream's wait, of each `horizon`,
    and of the time to trade each `size`. It is empty if its symbol has not come yet.
    """
    engine = _native.new_engine(*_OUTLOOKS.arguments(options), False)
    times = [split_stamp(time) for time in _each(at)]
    sizes = array("d", dict.fromkeys(map(order_size, _each(size))))
    return Table(_native.outlooks(engine, *_source(ticks), times, sizes))
