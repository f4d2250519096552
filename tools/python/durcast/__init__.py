"""Streaming density forecasts of the wait to the next trade, price move or block of volume.

The functions are the durcast command's, with a frame or a path in and tables out:

    result = durcast.run(ticks, horizon="5m")
    result.forecasts.to_pandas()

An `Engine` takes ticks as they come, and its `outlook` says what it expects now. `stream`
follows a live feed.
"""

from . import _native
from ._commands import Stream, backtest, fit, inspect, run, simulate, stream, thin
from ._engine import Engine, outlooks
from ._errors import DataError, DurcastWarning, Error, FileError, MissingFileError, UsageError
from ._forecast import Distribution, Forecast, Forecasts
from ._models import Models
from ._outlook import HorizonDistribution, Outlook, SpellsAhead, TimeToVolume, VolumeCurve
from ._results import (
    BacktestResult,
    FitResult,
    InspectResult,
    Result,
    RunResult,
    SimulateResult,
    ThinResult,
)
from ._table import Table

__version__: str = _native.version

__all__ = [
    "BacktestResult",
    "DataError",
    "Distribution",
    "DurcastWarning",
    "Engine",
    "Error",
    "FileError",
    "FitResult",
    "Forecast",
    "Forecasts",
    "HorizonDistribution",
    "InspectResult",
    "MissingFileError",
    "Models",
    "Outlook",
    "Result",
    "RunResult",
    "SimulateResult",
    "SpellsAhead",
    "Stream",
    "Table",
    "ThinResult",
    "TimeToVolume",
    "UsageError",
    "VolumeCurve",
    "backtest",
    "fit",
    "inspect",
    "outlooks",
    "run",
    "simulate",
    "stream",
    "thin",
]
