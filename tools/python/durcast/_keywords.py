"""The types of the keywords. Their meanings and their defaults are the command's."""

import os
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from typing import TypeAlias, TypedDict

from ._models import Models

Path: TypeAlias = str | os.PathLike[str]
Texts: TypeAlias = str | Sequence[str]
Day: TypeAlias = str | date
# Such as "5m", or a number of seconds.
Span: TypeAlias = str | float | timedelta


class InspectOptions(TypedDict, total=False):
    session: str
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
    output: Path
    output_format: str


class _TrainingOptions(_StreamOptions, total=False):
    model: Texts
    resolution: Span
    seasonal: str
    by_weekday: bool
    weekday_factor: bool
    daily_restart: bool
    opening_window: str
    initial: float
    estimator: str
    max_iterations: int
    threads: int
    output: Path


class FitOptions(_TrainingOptions, total=False):
    max_order: int


class BacktestOptions(_TrainingOptions, total=False):
    train: float | str
    walk_forward: int
    train_window: int
    seed: int
    horizon: Span | Sequence[Span]
    report: Path


class EngineOptions(_StreamOptions, total=False):
    models: Path | Models
    model: Texts
    max_symbols: int
    quantiles: str | Sequence[float]
    window: int
    diagnostics_every: int
    false_alarm_spells: float
    silence_floor: Span
    waiting_every: Span
    resolution: Span
    seed: int
    horizon: Span | Sequence[Span]
    horizon_every: Span
    volatility: str


class RunOptions(EngineOptions, total=False):
    save_models: Path
    output: Path
    output_format: str
    speed: float
    threads: int
    diagnostics: Path
    horizon_output: Path
    http: str | int
    record: Path
    state: Path
    checkpoint_every: Span
    once: bool
    silence_timeout: Span
    rotate: Span | Sequence[Span]
    queue: int
    ca_file: Path
    credentials: Path
    share: str
    publish: str
    jetstream: bool
    busy_poll: bool
    pin: int


class SimulateOptions(TypedDict, total=False):
    model: str
    param: Texts | Mapping[str, float]
    mean: Span
    models: Path | Models
    stream: str
    symbol: Texts
    spells: int
    n: int
    resolution: Span
    session: str
    tz: str
    start: Day
    seed: int
    durations: bool
    output: Path
