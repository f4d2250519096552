"""Outlooks, from an engine and for a list of times."""

import datetime
import gc
import math
import pickle

import numpy as np
import pandas as pd
import pytest

import durcast
from support import DATA, SESSION, assert_same

OPTIONS = {"session": SESSION, "horizon": ["5m", "close"]}
NOON = pd.Timestamp("2024-01-03 12:00", tz="UTC")
SECOND = 10**9


@pytest.fixture(scope="module")
def market():
    made = durcast.simulate(session=SESSION, symbol=["A", "B"], mean="5s", n=16000)
    frame = made.to_pandas()
    return frame.assign(symbol=frame.symbol.astype(str))


def engine_at(ticks, time, **options):
    engine = durcast.Engine(**options)
    engine.push_batch(ticks[ticks.time < time])
    return engine


def test_an_outlook_answers_in_kind_and_outlives_its_engine(market):
    engine = engine_at(market, NOON, **OPTIONS)
    before = pickle.dumps(engine)
    outlook = engine.outlook(NOON, "B")
    assert pickle.dumps(engine) == before
    again = pickle.loads(before).outlook(NOON, symbol="B")
    del engine
    gc.collect()
    assert (outlook.time, outlook.symbol) == (NOON, "B")
    assert outlook.close == NOON + pd.Timedelta("4h")
    for ask in (
        lambda o: o.wait("trade"),
        lambda o: o.returns("5m"),
        lambda o: o.volume(datetime.timedelta(minutes=5)),
        lambda o: o.trades("close"),
        lambda o: o.time_to_volume(50_000),
    ):
        law, levels = ask(outlook), [0.05, 0.5, 0.95]
        quantiles = law.quantile(levels)
        assert quantiles == sorted(quantiles) == ask(again).quantile(levels)
        assert quantiles[1] == law.quantile(0.5) == law.quantile(np.array([levels]))[0, 1]
        assert np.all(np.array(law.cdf(quantiles)) > np.array(levels) - 1e-6)
    curve = outlook.volume_curve("30m")
    assert sum(curve) == pytest.approx(outlook.volume("close").mean)
    assert list(curve) == curve.to_pandas().volume.tolist() == [curve[i] for i in range(8)]
    assert outlook.time_to_volume(1e12).quantile(0.5) == math.inf


def test_volume_is_followed_without_a_horizon(market):
    plain = engine_at(market, NOON, session=SESSION).outlook(NOON, "A")
    with_horizons = engine_at(market, NOON, **OPTIONS).outlook(NOON, "A")
    assert list(plain.volume_curve("1h")) == pytest.approx(
        list(with_horizons.volume_curve("1h")), 0.01
    )


def test_bad_questions_are_clear_errors(market):
    engine = engine_at(market, NOON, **OPTIONS)
    outlook = engine.outlook(symbol="A")
    for size in (0, -1, math.nan, "many", None, True):
        with pytest.raises(durcast.UsageError, match="positive number"):
            outlook.time_to_volume(size)
    for step in (0, -60, math.nan, "soon"):
        with pytest.raises(durcast.UsageError, match=r"step|not a time|length of time"):
            outlook.volume_curve(step)
    for ask, message in (
        (lambda: outlook.returns("1m"), "it has 5m, close"),
        (lambda: outlook.wait("volume:500"), "no stream volume:500"),
        (lambda: outlook.returns("5m").quantile(1.5), "between 0 and 1"),
        (engine.outlook, "several symbols"),
        (lambda: engine.outlook(symbol="C"), "symbol 'C'"),
        (lambda: engine.outlook(NOON - pd.Timedelta("1h"), "A"), "before the last tick"),
        (lambda: durcast.outlooks(market, at=NOON, size=-5), "positive number"),
    ):
        with pytest.raises(durcast.UsageError, match=message):
            ask()


def test_outlooks_come_from_earlier_ticks_only(market):
    on_a_tick = market.time[market.time > NOON].iloc[0]
    times = [on_a_tick, market.time.iloc[0], NOON - pd.Timedelta("1D"), on_a_tick]
    asked = {"at": times, "size": 20_000, **OPTIONS}
    table = durcast.outlooks(market, **asked)
    frame = table.to_pandas()
    assert frame.time.tolist() == [time for time in times for _ in "AB"]
    assert frame.iloc[2:4, 2:].isna().all(axis=None)
    assert_same(table, durcast.outlooks(market[market.time < on_a_tick], **asked))
    by_symbol = market.sort_values("symbol", kind="stable")
    assert_same(table, durcast.outlooks(by_symbol, **asked))
    row = frame.iloc[1]
    outlook = engine_at(market, on_a_tick, **OPTIONS).outlook(on_a_tick, row.symbol)
    assert row.wait_trade_q50 == outlook.wait().quantile(0.5)
    assert row.return_5m_q05 == outlook.returns("5m").quantile(0.05)
    assert row.volume_close == outlook.volume("close").mean
    assert row.time_to_volume_20000_q95 == outlook.time_to_volume(20_000).quantile(0.95)


def real_stock(name, session):
    """The ticks in the session, with their day and their nanosecond of it."""
    if not (DATA / name).exists():
        pytest.skip(f"{name} is not here")
    ticks = pd.read_csv(DATA / name, usecols=["time", "price", "volume"], parse_dates=["time"])
    day, clock = np.divmod(ticks.time.to_numpy("datetime64[ns]").view("int64"), 86_400 * SECOND)
    first, last = (pd.Timedelta(end + ":00").value for end in session.split("-"))
    inside = (clock >= first) & (clock <= last)
    return ticks[inside], day[inside], clock[inside], first, last


STOCKS = [("ibm-1990.csv", SESSION), ("acdm-2009.csv", "10:00-18:25")]


@pytest.mark.parametrize(("name", "session"), [*STOCKS, ("long/ibm-2013.csv.gz", SESSION)])
def test_real_orders_finish_within_the_ninety_percent_quantile(name, session):
    ticks, day, clock, first, last = real_stock(name, session)
    stamps, traded = day * 86_400 * SECOND + clock, ticks.volume.cumsum().to_numpy()
    minutes = np.arange(first + 60 * SECOND, last, 60 * SECOND)
    at = np.add.outer(np.unique(day)[1:] * 86_400 * SECOND, minutes).ravel()
    sizes = [round(m * traded[-1] / len(set(day)) / len(minutes)) for m in (1, 10)]
    rows = durcast.outlooks(ticks, at=at, size=sizes, quantiles=[0.9], session=session).to_pandas()
    for size in sizes:
        filled = np.searchsorted(traded, traded[np.searchsorted(stamps, at) - 1] + size)
        seconds = (np.append(stamps, 2**62)[filled] - at) / SECOND
        quantile = rows[f"time_to_volume_{size}_q90"].to_numpy()
        assert 0.85 < np.mean((seconds <= quantile)[np.isfinite(quantile)]) < 0.95


@pytest.mark.parametrize(("name", "session"), STOCKS)
def test_the_rest_of_a_real_day_beats_the_historical_curve(name, session):
    ticks, day, clock, first, last = real_stock(name, session)
    edges = np.append(np.arange(first, last, 1800 * SECOND), last + 1)
    stamps, days = day * 86_400 * SECOND + clock, np.unique(day)
    weights = (np.ones(len(ticks)), ticks.volume.to_numpy(float))
    flows = np.array(
        [
            [np.histogram(clock[day == d], edges, weights=w[day == d])[0] for w in weights]
            for d in days
        ]
    )
    engine, pushed, losses = durcast.Engine(session=session, horizon="close"), 0, []
    for number, step in np.ndindex(len(days), len(edges) - 1):
        time = int(days[number] * 86_400 * SECOND + edges[step])
        rest = flows[number, :, step:]
        if number < 5 or not rest.any():
            continue
        if (earlier := np.searchsorted(stamps, time)) > pushed:
            engine.push_batch(ticks.iloc[pushed:earlier])
            pushed = earlier
        outlook = engine.outlook(time)
        if outlook.volume("close") is None:
            continue
        usual = flows[:number].mean(axis=0)
        today = (flows[number, :, :step].sum(axis=1) + 1) / (usual[:, :step].sum(axis=1) + 1)
        rival = usual[:, step:] * np.sqrt(today)[:, None]
        curve = np.array(outlook.volume_curve("30m"))
        losses.append([
            [
                *np.abs(np.log(totals / rest.sum(axis=1))),
                np.abs(schedule / schedule.sum() - rest[1] / rest[1].sum()).sum(),
            ]
            for totals, schedule in (
                ([outlook.trades("close").mean, curve.sum()], curve),
                (rival.sum(axis=1), rival[1]),
            )
        ])  # fmt: skip
    ours, theirs = np.mean(losses, axis=0)
    assert len(losses) > 0.98 * (len(days) - 5) * (len(edges) - 1)
    assert np.all(ours < theirs)
