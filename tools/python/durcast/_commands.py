"""A function for each command."""

from __future__ import annotations

import json
from collections.abc import Generator
from types import TracebackType
from typing import Any, Unpack

from . import _keywords, _native
from ._engine import RecordListener
from ._forecast import Forecast
from ._job import Job, complete
from ._models import Models
from ._options import OptionTable
from ._results import (
    BacktestResult,
    FitResult,
    InspectResult,
    RunResult,
    SimulateResult,
    ThinResult,
)

_RUN, _THIN, _FIT, _BACKTEST, _INSPECT, _SIMULATE = (
    OptionTable(name, _native.command_options(name))
    for name in ("run", "thin", "fit", "backtest", "inspect", "simulate")
)
_STREAM = OptionTable("stream", _native.command_options("run"))


@_RUN.document
def run(
    ticks: Any, *, progress: bool | None = None, **options: Unpack[_keywords.RunOptions]
) -> RunResult:
    """Forecast from a frame, a path, or a list of them, which are merged by time.

    `progress` shows a bar on standard error; by default, for long work in a terminal or a
    notebook. With `output`, the forecasts go there and are not kept. The result has only the
    closing diagnostics, unless `diagnostics_every` is given.
    """
    # As with the command, diagnostics along the way are made only if they are asked for.
    asked = ("diagnostics_every", "diagnostics", "publish", "output")
    if all(options.get(name) is None for name in asked):
        options["diagnostics_every"] = 0
    return RunResult(complete("run", ticks, _RUN.arguments(options), progress))


@_THIN.document
def thin(
    ticks: Any, *, progress: bool | None = None, **options: Unpack[_keywords.ThinOptions]
) -> ThinResult:
    """Turn ticks into trade, price or volume durations. `ticks` and `progress` are as in `run`."""
    return ThinResult(complete("thin", ticks, _THIN.arguments(options), progress))


@_FIT.document
def fit(
    ticks: Any, *, progress: bool | None = None, **options: Unpack[_keywords.FitOptions]
) -> FitResult:
    """Estimate models for each symbol and stream. `ticks` and `progress` are as in `run`.

    A frame of durations, such as `thin` gives, is fitted as it stands.
    """
    return FitResult(complete("fit", ticks, _FIT.arguments(options), progress))


@_BACKTEST.document
def backtest(
    ticks: Any, *, progress: bool | None = None, **options: Unpack[_keywords.BacktestOptions]
) -> BacktestResult:
    """Fit on the earlier spells, and rank the models by their forecasts of the rest.

    `ticks` and `progress` are as in `run`.
    """
    return BacktestResult(complete("backtest", ticks, _BACKTEST.arguments(options), progress))


@_INSPECT.document
def inspect(
    ticks: Any, *, progress: bool | None = None, **options: Unpack[_keywords.InspectOptions]
) -> InspectResult:
    """Show how ticks are read, and suggest a session and thresholds.

    `ticks` and `progress` are as in `run`.
    """
    return InspectResult(complete("inspect", ticks, _INSPECT.arguments(options), progress))


@_SIMULATE.document
def simulate(
    *, progress: bool | None = None, **options: Unpack[_keywords.SimulateOptions]
) -> SimulateResult:
    """Make ticks whose durations follow a model. `progress` is as in `run`."""
    return SimulateResult(complete("simulate", None, _SIMULATE.arguments(options), progress))


def _forecasts_of(job: Job, on_record: RecordListener | None) -> Generator[Forecast, None, None]:
    try:
        for record in job.records(progress=False):
            if job.closed:
                return
            if not isinstance(record, str):
                yield Forecast(record)
            elif on_record is not None:
                on_record(json.loads(record))
    finally:
        job.stop()
    if not job.closed:
        job.outcome()


class Stream:
    """An iterator over a run's forecasts, as they are made. Use it in `with`, or `close` it."""

    def __init__(self, job: Job, on_record: RecordListener | None) -> None:
        self._job = job
        self._forecasts = _forecasts_of(job, on_record)

    def __iter__(self) -> Stream:
        return self

    def __next__(self) -> Forecast:
        return next(self._forecasts)

    def close(self) -> None:
        """Stop the run, as a signal stops the command. Any thread may call it."""
        self._job.close()

    @property
    def summary(self) -> str:
        """Close it, and return what the command prints at its end, such as the events dropped."""
        self.close()
        return self._job.outcome().summary

    @property
    def models(self) -> Models:
        """Close it, and return the models with all that they have learnt."""
        self.close()
        return RunResult(self._job.outcome()).models

    def __enter__(self) -> Stream:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self.close()


@_STREAM.document
def stream(
    source: Any,
    *,
    on_record: RecordListener | None = None,
    **options: Unpack[_keywords.RunOptions],
) -> Stream:
    """Start `run` on a live address, or on anything else that it takes, and iterate its forecasts.

    `on_record` gets each horizon, alarm, gap, waiting and diagnostics record, in its turn. What
    happens to the links goes to the logger named "durcast".
    """
    return Stream(Job("run", source, _STREAM.arguments(options), streams=True), on_record)
