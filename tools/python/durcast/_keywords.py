"""The types of the keywords. Their meanings and their defaults are the command's."""

import os
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta
from typing import Protocol, SupportsIndex, TypeAlias, TypedDict

from ._models import Models

Path: TypeAlias = str | os.PathLike[str]
Texts: TypeAlias = str | Sequence[str]


class _NumpyValue(Protocol):
    @property
    def dtype(self) -> object: ...


Day: TypeAlias = str | date | _NumpyValue
# Such as "5m", or a number of seconds.
Span: TypeAlias = str | float | timedelta | _NumpyValue


class InspectOptions(TypedDict, total=False):
    session: str
    # A path, a schedule as a frame, or a calendar of exchange_calendars.
    calendar: object
    tz: str
    symbol: Texts
    from_: Day
    to: Day
    exclude_date: Day | Sequence[Day]
    format: str
    columns: Texts | Mapping[str, str | int]
    time_format: str
    date: Day
    decimal: str
    blank_zeros: str
    encoding: str
    sort: bool
    skip_bad_rows: bool
    venue: Texts
    keep_conditions: str
    drop_conditions: str
    drop_corrected: bool
    keep_bad_prints: bool


class _StreamOptions(InspectOptions, total=False):
    stream: Texts


class ThinOptions(_StreamOptions, total=False):
    covariate: Texts
    output: Path
    output_format: str


class _TrainingOptions(_StreamOptions, total=False):
    model: Texts
    covariate: Texts
    fix: Texts | Mapping[str, float]
    resolution: Span
    seasonal: str
    by_weekday: bool
    weekday_factor: bool
    daily_restart: bool
    opening_window: str
    initial: float
    estimator: str
    max_iterations: SupportsIndex
    threads: SupportsIndex
    output: Path


class FitOptions(_TrainingOptions, total=False):
    max_order: SupportsIndex
    ahead: SupportsIndex
    residuals: Path
    report: Path


class BacktestOptions(_TrainingOptions, total=False):
    train: float | Day
    walk_forward: SupportsIndex
    refit_every: SupportsIndex | str | timedelta
    train_window: SupportsIndex | str | timedelta
    bins: SupportsIndex
    forecasts: Path
    seed: SupportsIndex
    horizon: Span | Sequence[Span]
    quantiles: str | Iterable[float]
    report: Path


class EngineOptions(_StreamOptions, total=False):
    models: Path | Models
    model: Texts
    max_symbols: SupportsIndex
    quantiles: str | Iterable[float]
    window: SupportsIndex
    diagnostics_every: SupportsIndex
    false_alarm_spells: float
    silence_floor: Span
    waiting_every: Span
    resolution: Span
    seed: SupportsIndex
    horizon: Span | Sequence[Span]
    horizon_every: Span
    volatility: str
    threads: SupportsIndex


class RunOptions(EngineOptions, total=False):
    covariate: Texts
    save_models: Path
    output: Path
    output_format: str
    speed: float
    diagnostics: Path
    horizon_output: Path
    report: Path
    http: str | int
    record: Path
    state: Path
    checkpoint_every: Span
    once: bool
    silence_timeout: Span
    rotate: Span | Sequence[Span]
    queue: SupportsIndex
    ca_file: Path
    credentials: Path
    share: str
    publish: str
    jetstream: bool
    busy_poll: bool
    pin: SupportsIndex


class SimulateOptions(TypedDict, total=False):
    model: str
    param: Texts | Mapping[str, float]
    mean: Span
    models: Path | Models
    stream: str
    symbol: Texts
    spells: SupportsIndex
    n: SupportsIndex
    resolution: Span
    session: str
    tz: str
    start: Day
    seed: SupportsIndex
    durations: bool
    output: Path
