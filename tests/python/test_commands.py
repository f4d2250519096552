"""Each function against the command."""

import datetime
import html
import inspect
import json
import pickle
import re
import typing

import numpy as np
import pandas as pd
import pytest

import durcast
from durcast import _keywords
from support import SESSION, assert_prints_as, assert_same, command


def test_run_gives_the_commands_records(tick_file, tmp_path):
    streams = ["trade", "price:0.02", "volume:1000"]
    result = durcast.run(
        pd.read_csv(tick_file),
        session=SESSION,
        stream=streams,
        horizon=["5m", 60],
        quantiles=[0.1, 0.975],
        from_="2024-01-01 10:00",
        diagnostics_every=500,
        waiting_every=datetime.timedelta(minutes=1),
        seed=5,
    )
    done = command(
        *("run", tick_file, "--session", SESSION, "--horizon", "5m", "--horizon", 60),
        *(part for stream in streams for part in ("--stream", stream)),
        *("--quantiles", "0.1,0.975", "--from", "2024-01-01 10:00", "--seed", 5),
        *("--diagnostics-every", 500, "--waiting-every", "1m"),
        *("--horizon-output", tmp_path / "h.csv", "--diagnostics", tmp_path / "d.jsonl"),
    )
    assert_prints_as(result.forecasts, done.stdout)
    assert_prints_as(result.horizons, (tmp_path / "h.csv").read_text())
    records = [json.loads(line) for line in (tmp_path / "d.jsonl").read_text().splitlines()]
    assert result.records == records
    diagnostics = [record for record in records if record["type"] == "diagnostics"]
    assert result.diagnostics["cumulative.n"] == [d["cumulative"]["n"] for d in diagnostics]
    assert len(result.waiting) == sum(record["type"] == "waiting" for record in records) > 0

    def untimed(text):
        return re.sub(r"--(\w+)", r"\1=", re.sub(r"It took .*\n", "", text)).strip()

    assert untimed(str(result)) == untimed(done.stderr)


def test_thin_and_simulate_give_the_commands_rows(tick_file):
    thinned = durcast.thin(tick_file, session=SESSION, stream="price")
    printed = command("thin", tick_file, "--session", SESSION, "--stream", "price").stdout
    assert_prints_as(thinned.spells, printed)

    made = durcast.simulate(model="acd/weibull", param={"gamma": 0.8}, symbol=["A", "B"], n=300)
    options = ["--model", "acd/weibull", "--param", "gamma=0.8", "--symbol", "A", "--symbol", "B"]
    assert_prints_as(made.ticks, command("simulate", *options, "-n", 300).stdout)
    series = durcast.simulate(durations=True, spells=400)
    assert_prints_as(series.ticks, command("simulate", "--durations", "-n", 400).stdout)
    assert durcast.fit(series).fits["n"] == [400]


def test_fit_and_its_model_file_are_the_commands(tick_file, tmp_path):
    models = ["acd/weibull", "log1/gengamma"]
    fitted = durcast.fit(pd.read_csv(tick_file), session=SESSION, model=models)
    options = ["--session", SESSION, "--model", models[0], "--model", models[1]]
    done = command("fit", tick_file, *options, "--json", "-o", tmp_path / "command.json")
    printed = json.loads(done.stdout)
    assert fitted.to_dict() == printed
    assert fitted.fits["loglik"] == [fit["loglik"] for fit in printed["fits"]]
    assert fitted.parameters["estimate"] == [
        value for fit in printed["fits"] for value in fit["params"].values()
    ]

    fitted.models.save(tmp_path / "python.json")
    assert (tmp_path / "python.json").read_bytes() == (tmp_path / "command.json").read_bytes()
    forecasts = command("run", tick_file, "--models", tmp_path / "python.json").stdout
    path = tmp_path / "command.json"
    for given in (
        fitted,
        pickle.loads(pickle.dumps(fitted.models)),
        path,
        durcast.Models.load(path),
    ):
        assert_prints_as(durcast.run(tick_file, models=given).forecasts, forecasts)


def test_learnt_models_are_those_that_the_command_saves(tick_file, tmp_path):
    durcast.run(tick_file, session=SESSION).models.save(tmp_path / "python.json")
    command("run", tick_file, "--session", SESSION, "--save-models", tmp_path / "command.json")
    assert (tmp_path / "python.json").read_bytes() == (tmp_path / "command.json").read_bytes()


def test_backtest_has_the_commands_figures_and_report(tick_file, tmp_path):
    result = durcast.backtest(
        tick_file, session=SESSION, model=["acd/weibull", "adaptive"], train=0.5, horizon="5m"
    )
    options = ["--session", SESSION, "--model", "acd/weibull", "--model", "adaptive"]
    more = ["--train", 0.5, "--horizon", "5m", "--json", "--report", tmp_path / "report.html"]
    printed = json.loads(command("backtest", tick_file, *options, *more).stdout)
    assert result.to_dict() == printed
    assert result.results["log_score"] == [row["log_score"] for row in printed["results"]]
    assert result.horizons["volatility.qlike"] == [
        row["volatility"]["qlike"] for row in printed["horizons"]
    ]
    shown = re.fullmatch(r'<iframe [^<>]* srcdoc="([^"<>]*)"></iframe>', result._repr_html_())
    before, after = html.unescape(shown[1]).split('<base href="about:srcdoc">')
    assert before + after == result.report == (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(("name", "options"), [("fit", {"model": "acd/weibull"}), ("run", {})])
def test_a_notebook_shows_the_commands_report(name, options, tick_file, tmp_path):
    flags = [f"--{key}={value}" for key, value in options.items()]
    command(name, tick_file, *flags, "--report", tmp_path / "report.html")
    result = pickle.loads(pickle.dumps(getattr(durcast, name)(tick_file, **options)))
    assert result.report == (tmp_path / "report.html").read_text()
    assert html.escape("<h1>") in result._repr_html_()


def test_inspect_has_the_commands_fields(tick_file):
    printed = json.loads(command("inspect", tick_file, "--json").stdout)
    own = durcast.inspect(tick_file).to_dict()
    roles = printed["inputs"][0].pop("options").removeprefix("--columns ")
    assert own["inputs"][0].pop("options") == f'columns="{roles}"'
    assert own == printed
    found = durcast.inspect(pd.read_csv(tick_file))
    assert found["session"] == SESSION
    assert found["symbols"] == printed["symbols"]
    assert found.columns["role"] == [column["role"] for column in printed["inputs"][0]["columns"]]


def test_output_takes_the_rows_in_place_of_the_table(tick_file, tmp_path, capfd):
    result = durcast.run(tick_file, session=SESSION, output=tmp_path / "out.csv")
    printed = command("run", tick_file, "--session", SESSION).stdout
    assert (tmp_path / "out.csv").read_text() == printed
    with pytest.raises(durcast.UsageError, match="forecasts were not kept"):
        result.forecasts.to_pandas()
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("function", "keywords"),
    [
        (durcast.run, _keywords.RunOptions),
        (durcast.stream, _keywords.RunOptions),
        (durcast.thin, _keywords.ThinOptions),
        (durcast.fit, _keywords.FitOptions),
        (durcast.backtest, _keywords.BacktestOptions),
        (durcast.inspect, _keywords.InspectOptions),
        (durcast.simulate, _keywords.SimulateOptions),
        (durcast.Engine, _keywords.EngineOptions),
    ],
)
def test_every_option_has_its_type(function, keywords):
    own = {"ticks", "source", "progress", "on_record"}
    options = set(inspect.signature(function).parameters) - own
    assert options == set(typing.get_type_hints(keywords)) - {"n"}


def test_values_may_be_pythons_or_numpys(ticks):
    expected = durcast.run(ticks, session=SESSION, to="2024-01-01", horizon="90s", window=50)
    for horizon in (
        90,
        datetime.timedelta(seconds=90),
        np.timedelta64(90, "s"),
        pd.Timedelta("90s"),
    ):
        got = durcast.run(
            ticks,
            session=SESSION,
            to=datetime.date(2024, 1, 1),
            horizon=horizon,
            window=np.int64(50),
            sort=False,
            tz=None,
        )
        assert_same(got.horizons, expected.horizons)
        assert got.diagnostics["rolling.n"] == [50]


def test_a_midnight_is_a_date(ticks):
    first_day = durcast.thin(ticks, session=SESSION, to="2024-01-01")
    for day in (pd.Timestamp("2024-01-01"), np.datetime64("2024-01-01", "ns")):
        assert_same(durcast.thin(ticks, session=SESSION, to=day), first_day)
    second = pd.to_datetime(["2024-01-02"], utc=True)
    assert_same(durcast.thin(ticks, session=SESSION, exclude_date=second), first_day)
    assert 0 < len(first_day) < 3000


def test_results_can_be_pickled_and_shown(ticks):
    result = durcast.run(ticks.assign(symbol="<b>&"), session=SESSION)
    copy = pickle.loads(pickle.dumps(result))
    assert_same(copy, result)
    assert copy.summary == result.summary
    assert "[3,000 rows, 13 columns]" in repr(result.forecasts)
    page = result.forecasts._repr_html_()
    assert "&lt;b&gt;&amp;" in page
    assert "<b>" not in page
    first = result.forecasts.to_dicts()[0]
    assert (first["symbol"], first["volatility"], first["warmup"]) == ("<b>&", None, True)


def test_tables_go_to_every_arrow_library(ticks):
    pa, pl, duckdb = map(pytest.importorskip, ("pyarrow", "polars", "duckdb"))
    result = durcast.run(ticks, session=SESSION, stream=["trade", "price:0.02"])
    for table in (result.forecasts, result.horizons, result.diagnostics, result.gaps):
        arrow = pa.table(table)
        arrow.validate(full=True)
        for name in table.columns:
            assert len(arrow[name]) == len(table.to_polars()[name]) == len(table)
            if name != "time":
                assert arrow[name].to_pylist() == table.to_polars()[name].to_list() == table[name]
    forecasts = result.forecasts
    stamps = forecasts.to_pandas()["time"].array.asi8
    assert pa.table(forecasts)["time"].cast("int64").to_pylist() == stamps.tolist()
    assert forecasts.to_polars()["time"].dtype == pl.Datetime("ns", "UTC")
    moves = forecasts["stream"].count("price:0.02")
    assert duckdb.sql("select count(volatility) from forecasts").fetchall() == [(moves,)]
