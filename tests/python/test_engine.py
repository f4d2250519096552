"""Pushed ticks and live feeds."""

import copy
import datetime
import gc
import json
import math
import multiprocessing
import pickle
import socket
import threading

import numpy as np
import pandas as pd
import pytest

import durcast
from support import ROOT, SESSION, assert_same

OPTIONS = {"session": SESSION, "stream": ["trade", "price:0.02", "volume:1000"], "horizon": "5m"}


def push_rows(engine, frame):
    return [forecast for row in frame.to_dict("records") for forecast in engine.push(**row)]


def fields(forecasts):
    return [
        (f.time, f.symbol, f.stream, f.model, f.duration, f.pit, f.log_score, f.mean, f.volatility)
        for f in forecasts
    ]


def rows_of(table):
    names = ["time", "symbol", "stream", "model", "duration", "pit", "log_score", "mean"]
    return list(zip(*(table[name] for name in [*names, "volatility"]), strict=True))


def test_pushing_gives_the_records_of_run(tick_file):
    frame = pd.read_csv(tick_file, float_precision="round_trip")
    expected = durcast.run(tick_file, **OPTIONS)
    records = []
    engine = durcast.Engine(on_record=records.append, diagnostics_every=0, **OPTIONS)
    forecasts = push_rows(engine, frame)
    engine.finish()
    assert fields(forecasts) == rows_of(expected.forecasts)
    assert [f.q95 for f in forecasts] == pytest.approx(expected.forecasts["q95"], 1e-6)
    horizons = [record["volatility"] for record in records if record["type"] == "horizon"]
    assert horizons == expected.horizons["volatility"]
    assert [record for record in records if record["type"] != "horizon"] == expected.records
    assert engine.models.to_json() == expected.models.to_json()

    batch = durcast.Engine(**OPTIONS).push_batch(frame)
    assert_same(batch, expected.forecasts)
    assert fields(batch) == fields(forecasts)
    assert fields(batch[-2:]) == fields([batch[-2], batch[-1]]) == fields(forecasts[-2:])


@pytest.mark.parametrize("cut", [0, 1, 1234])
@pytest.mark.parametrize("fitted", [False, True])
def test_a_pickled_engine_goes_on_where_it_stopped(ticks, cut, fitted, tmp_path):
    options = OPTIONS
    if fitted:
        path = tmp_path / "models.json"
        durcast.fit(ticks, session=SESSION, stream=OPTIONS["stream"], output=path)
        options = {"models": path, "horizon": "5m", "seed": 9}
    whole = durcast.Engine(**options).push_batch(ticks)
    engine = durcast.Engine(on_record=lambda record: None, **options)
    before = push_rows(engine, ticks[:cut])
    saved = pickle.dumps(engine)
    if fitted:
        path.unlink()
    for restored in (pickle.loads(saved), copy.deepcopy(engine), engine):
        after = restored.push_batch(ticks[cut:])
        assert fields([*before, *after]) == fields(whole)
        assert after.horizons["volatility"][-9:] == whole.horizons["volatility"][-9:]


def test_a_restored_engine_judges_the_very_mean_that_it_forecast(ticks):
    engine = durcast.Engine(models=durcast.fit(ticks, session=SESSION, model="log1/weibull"))
    for row in ticks[:200].to_dict("records"):
        restored = copy.deepcopy(engine)
        restored.push(**row)
        engine.push(**row)
        assert restored.diagnostics.to_dicts() == engine.diagnostics.to_dicts()


def test_a_pickle_of_format_1_opens():
    def push(engine, numbers):
        return [f for n in numbers for f in engine.push(1_700_000_000 + n * n / 8, 100 + n % 7)]

    fresh = durcast.Engine(stream="price:2", model="adaptive-linear", seed=3)
    push(fresh, range(60))
    stored = pickle.loads((ROOT / "tests/samples/engine-format-1.pickle").read_bytes())
    got, expected = push(stored, range(60, 90)), push(fresh, range(60, 90))
    assert [f.pit for f in got] == pytest.approx([f.pit for f in expected], 1e-4)
    assert len(got) > 10


def test_the_repeated_hour_survives_a_pickle():
    engine = durcast.Engine(tz="America/New_York")
    for clock in ("01:30", "01:59", "01:01"):
        engine.push(f"2024-11-03 {clock}:00")
    (forecast,) = pickle.loads(pickle.dumps(engine)).push("2024-11-03 01:02:00")
    assert forecast.time == datetime.datetime(2024, 11, 3, 6, 2, tzinfo=datetime.UTC)


@pytest.mark.parametrize(
    "stamp",
    [
        1_704_207_600.25,
        1_704_207_600_250,
        np.int64(1_704_207_600_250_000_000),
        "2024-01-02 10:00:00.25",
        "2024-01-02T16:00:00.25+01:00",
        datetime.datetime(2024, 1, 2, 10, 0, 0, 250_000),
        datetime.datetime(2024, 1, 2, 15, 0, 0, 250_000, datetime.UTC),
        pd.Timestamp("2024-01-02 10:00:00.25"),
        pd.Timestamp("2024-01-03 00:00:00.25", tz="Asia/Tokyo"),
        np.datetime64("2024-01-02T10:00:00.25", "ms"),
        np.datetime64("2024-01-02T10:00:00.25", "ns"),
    ],
    ids=repr,
)
def test_kinds_of_stamp(stamp):
    engine = durcast.Engine(tz="America/New_York")
    engine.push("2024-01-02T15:00:00Z")
    (forecast,) = engine.push(stamp)
    assert (forecast.time_ns, forecast.duration) == (1_704_207_600_250_000_000, 0.25)


def test_the_first_stamps_zone_is_the_sessions(ticks):
    local = ticks.assign(time=ticks.time.dt.tz_localize(None).dt.tz_localize("America/New_York"))
    expected = rows_of(durcast.run(local, session=SESSION).forecasts)
    assert len(expected) == 3000
    assert fields(push_rows(durcast.Engine(session=SESSION), local)) == expected
    assert fields(durcast.Engine(session=SESSION).push_batch(local)) == expected


def test_price_streams_follow_trades_until_there_is_a_quote():
    engine = durcast.Engine(stream="price:0.01", time_format="s")
    prices = [10.01, np.float32(10.02), "10.03"]
    assert [len(engine.push(n, price)) for n, price in enumerate(prices)] == [0, 1, 1]
    engine.push(3, bid=10.0, ask=10.02)
    assert engine.push(4, 10.5) == []
    assert [forecast.duration for forecast in engine.push(5, bid=10.01, ask=10.03)] == [2]


def test_a_gap_ends_the_spell_and_time_brings_records():
    engine = durcast.Engine(time_format="s", waiting_every=10)
    for second in range(3):
        engine.push(second, symbol="NA")
    assert [(r["symbol"], r["waited"]) for r in engine.advance_to(25)] == [("NA", 10), ("NA", 20)]
    for start, symbol in ((30, "NA"), (40, None)):
        engine.mark_gap(start - 1, symbol)
        assert engine.push(start, symbol="NA") == []
        engine.mark_gap(start, "another")
        assert engine.push(start + 1, symbol="NA")[0].duration == 1


@pytest.mark.parametrize("null", [math.nan, pd.NA])
def test_a_null_is_a_blank_field(null):
    engine = durcast.Engine(time_format="s")
    engine.push(0, 10, 1)
    assert engine.push(1, null, null, bid=9, ask=11) == []
    assert engine.push(2, null, null, bid=null, ask=null) == []
    with pytest.raises(durcast.DataError, match="the price is empty"):
        engine.push(3, null, null)
    assert engine.push(4, 10, 1, side=null, bid=null, ask=null)[0].duration == 4


def test_small_batches_keep_the_first_ones_columns(ticks):
    nameless = ticks.set_axis(range(ticks.shape[1]), axis=1)
    engine = durcast.Engine(**OPTIONS)
    forecasts = list(engine.push_batch(nameless[:500]))
    engine = pickle.loads(pickle.dumps(engine))
    for start in range(500, len(ticks), 7):
        forecasts += engine.push_batch(nameless[start : start + 7])
    assert fields(forecasts) == rows_of(durcast.run(ticks, **OPTIONS).forecasts)


@pytest.mark.filterwarnings("ignore:.*several venues")
def test_a_batch_that_needs_the_one_before_is_refused(ticks):
    quotes = ticks[["time", "bid", "ask"]]
    for advice, frame in {
        "running total": ticks.assign(total_volume=ticks.volume.cumsum()).drop(columns="volume"),
        "one venue": quotes.assign(exchange=np.resize(["N", "P"], len(ticks))),
        "both its sides": quotes.assign(ask=quotes.ask.mask(quotes.index == 1000)),
    }.items():
        engine = durcast.Engine(session=SESSION, stream="price:0.02")
        assert len(engine.push_batch(frame[:1000])) > 0
        with pytest.raises(durcast.DataError, match=advice):
            engine.push_batch(frame[1000:])


def exponential_forecast(mean):
    fitted = durcast.fit({"duration": [mean / 2, 1.5 * mean] * 50}, model="constant/exponential")
    engine = durcast.Engine(models=fitted, time_format="s")
    engine.push(0)
    return engine.push(1)[0]


def test_distributions_match_a_closed_form_and_outlive_their_engine():
    forecast = exponential_forecast(4)
    gc.collect()
    durcast.Engine().push_batch(durcast.simulate(n=500))
    waits = np.linspace(0.5, 30, 12).reshape(3, 4)
    np.testing.assert_allclose(forecast.pdf(waits), np.exp(-waits / 4) / 4, 1e-4)
    np.testing.assert_allclose(forecast.log_pdf(waits.T), -waits.T / 4 - np.log(4), 1e-4)
    np.testing.assert_allclose(forecast.survival(waits), np.exp(-waits / 4), 1e-4)
    np.testing.assert_allclose(forecast.hazard(waits), 0.25, 1e-4)
    np.testing.assert_allclose(forecast.quantile(forecast.cdf(waits)), waits, 1e-6)
    np.testing.assert_allclose(forecast.after(waits).mean, np.full((3, 4), 4), 1e-4)
    median = pytest.approx(4 * math.log(2), 1e-4)
    assert forecast.quantile([0, 0.5, 1]) == [0, median, math.inf]
    assert forecast.cdf(np.array([4000], "m8[ms]"))[0] == forecast.cdf(4)
    assert forecast.cdf(datetime.timedelta(seconds=4)) == forecast.cdf(np.float32(4))
    assert math.isnan(forecast.cdf(math.nan))


def test_after_conditions_on_the_wait(ticks):
    forecast = durcast.Engine(session=SESSION).push_batch(ticks)[-1]
    waited, more = np.array([[0.0], [3.0], [40.0]]), np.array([1.0, 20.0])
    expected = forecast.survival(waited + more) / forecast.survival(waited)
    np.testing.assert_allclose(forecast.after(waited).survival(more), expected, 1e-6)
    assert forecast.after(1).after([2, 39]).survival(20) == pytest.approx(expected[1:, 1], 1e-6)


def test_a_live_address_is_iterated(ticks):
    expected = rows_of(durcast.run(ticks, session=SESSION).forecasts)
    lines = ticks.to_csv(index=False).splitlines(keepends=True)
    first_came = threading.Event()
    with socket.create_server(("127.0.0.1", 0)) as server:

        def serve():
            with server.accept()[0] as link:
                link.sendall("".join(lines[:3]).encode())
                if first_came.wait(60):
                    link.sendall("".join(lines[3:]).encode())

        sender = threading.Thread(target=serve)
        sender.start()
        records = []
        address = f"tcp://127.0.0.1:{server.getsockname()[1]}"
        with durcast.stream(address, session=SESSION, once=True, on_record=records.append) as live:
            forecasts = [next(live)]
            first_came.set()
            forecasts += live
        sender.join()
    assert "dropped 0" in live.summary
    del live
    gc.collect()
    assert fields(forecasts) == expected
    assert records[-1]["final"]
    assert forecasts[0].cdf(forecasts[0].quantile(0.3)) == pytest.approx(0.3, 1e-5)


def test_closing_a_stream_ends_its_run(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        live = durcast.stream(f"tcp://127.0.0.1:{server.getsockname()[1]}", state=tmp_path)
        with server.accept()[0] as link:
            for second in (0, 1):
                link.sendall(json.dumps({"time": 1_700_000_000 + second}).encode() + b"\n")
            assert next(live).duration == 1
            threading.Timer(0.1, live.close).start()
            assert list(live) == []
            link.settimeout(60)
            del live
            gc.collect()
            assert link.recv(1) == b""
    assert any(tmp_path.iterdir())


def test_finish_warns_as_run_does(ticks):
    engine = durcast.Engine(calendar="date,open,close\n2024-01-01,09:30,16:00\n")
    engine.push_batch(durcast.simulate(session=SESSION).to_pandas())
    with pytest.warns(durcast.DurcastWarning, match="the calendar ends"):
        engine.finish()

    models = durcast.fit(ticks.assign(symbol="A"), session=SESSION, model="acd/exponential").models
    engine = durcast.Engine(models=models)
    assert len(engine.push_batch(ticks.assign(symbol="B"))) == 0
    with pytest.warns(durcast.DurcastWarning, match="no model"):
        engine.finish()


def test_on_record_must_be_a_function():
    with pytest.raises(TypeError, match="on_record"):
        durcast.Engine(on_record=3)


@pytest.mark.parametrize("batched", [True, False])
def test_a_listener_that_raises_loses_no_forecast_and_no_record(ticks, batched):
    expected = []
    whole = durcast.Engine(on_record=expected.append, **OPTIONS).push_batch(ticks[:3000])
    records = []

    def listen(record):
        records.append(record)
        if len(records) == 2:
            raise KeyError("the listener's own")

    engine = durcast.Engine(on_record=listen, **OPTIONS)
    forecasts = []
    calls = [ticks[:2990]] if batched else ticks[:2990].to_dict("records")
    for call in calls:
        try:
            forecasts += engine.push_batch(call) if batched else engine.push(**call)
        except KeyError as error:
            assert len(records) == 2
            forecasts += error.forecasts
            engine = pickle.loads(pickle.dumps(engine))
            engine.on_record = listen
    forecasts += push_rows(engine, ticks[2990:3000])
    assert fields(forecasts) == fields(whole)
    assert records == expected
    assert len(records) > 3


def silent_ticks():
    return {"time": [1_700_000_000 + n + n % 3 / 4 + 900 * (n >= 300) for n in range(400)]}


def test_the_summary_has_the_silence_alarms_as_the_commands_does():
    closing = durcast.run(silent_ticks()).summary.split("\n\n")[-1]
    assert "1 silence alarm" in closing
    engine = durcast.Engine()
    engine.push_batch(silent_ticks())
    for one in (engine, copy.deepcopy(engine)):
        assert one.summary.split("\n\n")[-1] == closing
    stored = pickle.loads((ROOT / "tests/samples/engine-format-2.pickle").read_bytes())
    assert stored.summary.split("\n\n")[-1] == (
        "1 silence alarm raised:\n  2023-11-14T22:18:29.114Z  the whole feed"
    )


def test_a_password_in_an_address_is_in_no_message():
    with pytest.raises(durcast.Error) as raised:
        durcast.run(silent_ticks(), share="nats://user:sesame@127.0.0.1:1")
    assert "sesame" not in str(raised.value)


def test_a_calendar_is_a_path_or_a_frame(tmp_path):
    ticks = durcast.simulate(session="09:30-16:00", n=6000).to_pandas()
    days = pd.date_range("2024-01-01", periods=10)
    schedule = pd.DataFrame(
        {"open": days + pd.Timedelta("10h"), "close": days + pd.Timedelta("13h")}, index=days
    ).apply(lambda column: column.dt.tz_localize("UTC"))
    schedule.to_csv(tmp_path / "calendar.csv")
    expected = durcast.run(ticks, session="10:00-13:00").forecasts.to_pandas()
    for calendar in (schedule, schedule.reset_index(drop=True), tmp_path / "calendar.csv"):
        found = durcast.run(ticks, tz="UTC", calendar=calendar).forecasts.to_pandas()
        assert found.equals(expected)
    engine = pickle.loads(pickle.dumps(durcast.Engine(calendar=schedule)))
    assert len(engine.push_batch(ticks)) == len(expected)
    with pytest.raises(durcast.DataError, match=r"line 3.*out of order"):
        durcast.run(ticks, calendar=schedule[::-1])
    with pytest.raises(TypeError, match="path or a frame"):
        durcast.run(ticks, calendar=5)


def test_an_engine_with_threads_gives_the_same_forecasts_and_goes_on_after_a_fork():
    ticks = durcast.simulate(n=3000).to_pandas()
    ticks["symbol"] = [f"S{row % 7}" for row in range(len(ticks))]
    alone, shared = durcast.Engine(), durcast.Engine(threads=3)
    first, rest = ticks[:1500], ticks[1500:]
    assert shared.push_batch(first).to_pandas().equals(alone.push_batch(first).to_pandas())
    expected = alone.push_batch(rest).to_pandas()

    def go_on():
        assert shared.push_batch(rest).to_pandas().equals(expected)

    child = multiprocessing.get_context("fork").Process(target=go_on, daemon=True)
    child.start()
    child.join(120)
    assert child.exitcode == 0
