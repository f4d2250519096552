"""A frame is read as the file that says the same."""

import datetime
import warnings
import zoneinfo
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import durcast
from support import DATA, SESSION, assert_prints_as, assert_same, command

STREAMS = ["trade", "price:0.01", "buy-volume:500"]


def spells(source, **options):
    return durcast.thin(source, session=SESSION, stream=STREAMS, **options)


def read_with(library, path):
    if library == "pandas":
        frame = pd.read_csv(path, float_precision="round_trip")
        stamps = frame.pop("time").str.removesuffix("Z").to_numpy(str).astype("datetime64[ns]")
        return frame.set_index(pd.DatetimeIndex(stamps))
    module = pytest.importorskip(library)
    if library == "polars":
        return module.read_csv(path, try_parse_dates=True, infer_schema_length=None)
    return module.read_csv(str(path))


LIBRARIES = ["pandas", "polars", "pyarrow.csv", "duckdb"]
LONG_SERIES = {
    "aa-2010": {"session": SESSION, "stream": ["trade", "price:0.01"]},
    "bac-2013": {"session": SESSION, "stream": ["trade", "price:0.01"], "tz": "America/New_York"},
    "bitflyer-btcjpy-2018": {"stream": ["price:5bp", "sell-volume:0.5"]},
    "eurusd-oanda-2014": {},
    "gazp-2017": {"session": "10:00-18:40", "stream": ["trade", "buy-volume:1000"]},
    "gc-2013": {"stream": ["price:0.1"]},
    "ibm-2013": {"session": SESSION, "stream": ["trade", "price:0.01", "volume:5000"]},
    "spy-2013": {"session": SESSION, "stream": ["price:0.01"]},
    "xagusd-2016-brexit": {"stream": ["price:0.002"]},
}


@pytest.mark.filterwarnings("ignore::durcast.DurcastWarning")
@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("series", LONG_SERIES)
def test_real_frames_give_the_commands_numbers(series, library):
    path, options = DATA / "long" / f"{series}.csv.gz", LONG_SERIES[series]
    if not path.exists():
        pytest.skip(f"there is no real tick data in {DATA}")
    result = durcast.run(read_with(library, path), horizon="5m", **options)
    from_file = durcast.run(path, horizon="5m", **options)
    assert_same(result.forecasts, from_file.forecasts)
    assert_same(result.horizons, from_file.horizons)
    if library == "pandas":
        flags = [
            f"--{name}={one}"
            for name, value in options.items()
            for one in (value if isinstance(value, list) else [value])
        ]
        if not flags:  # With a horizon, quotes get no stream.
            result = durcast.run(read_with(library, path))
        assert_prints_as(result.forecasts, command("run", path, *flags).stdout)


@pytest.mark.parametrize("library", LIBRARIES)
def test_each_library_gives_the_files_spells(tick_file, library):
    assert_same(spells(read_with(library, tick_file)), spells(tick_file))


def naive(frame):
    return frame.assign(time=frame.time.dt.tz_localize(None))


PANDAS_FORMS = {
    "naive": naive,
    "named index": lambda f: f.set_index("time"),
    "index that is a column too": lambda f: f.set_index("time", drop=False),
    "two-level index": lambda f: f.set_index(["side", "time"]),
    "shuffled integer index": lambda f: f.set_index(np.arange(len(f))[::-1]),
    "fixed offset": lambda f: f.assign(
        time=f.time.dt.tz_convert(datetime.timezone(datetime.timedelta(hours=-5)))
    ),
    "stamps as text": lambda f: f.assign(time=f.time.astype(str)),
    "stamps as objects": lambda f: f.assign(time=f.time.astype(object)),
    "epoch milliseconds": lambda f: f.assign(time=f.time.array.asi8 // 10**6),
    "date and span": lambda f: naive(f).assign(
        date=lambda g: g.time.dt.normalize(), time=lambda g: g.time - g.date
    ),
    "date and time objects": lambda f: f.assign(date=f.time.dt.date, time=f.time.dt.time),
    "float32": lambda f: f.astype({"price": "float32", "bid": "float32", "ask": "float32"}),
    "nullable": lambda f: f.astype({"price": "Float64", "volume": "Int32", "side": "string"}),
    "small integers": lambda f: f.astype({"volume": "uint16"}).assign(
        side=np.where(f.side == "buy", 1, -1).astype("int8")
    ),
    "decimals": lambda f: f.assign(price=[Decimal(str(price)) for price in f.price]),
    "flag for the side": lambda f: f.assign(is_buyer_maker=f.side == "sell").drop(columns="side"),
    "strided": lambda f: f.loc[f.index.repeat(2)].iloc[::2],
    "other columns": lambda f: f.assign(remark=[{"a": 1}] * len(f), blank=None, z=1j),
    "no names": lambda f: f.set_axis(range(f.shape[1]), axis=1),
    "two-level columns": lambda f: pd.concat({"IBM": f.set_index("time")}, axis=1).reset_index(),
    "list of rows": lambda f: f.to_dict("records"),
    "dictionary of lists": lambda f: f.to_dict("list"),
    "dictionary of arrays": lambda f: {n: np.asarray(c) for n, c in naive(f).items()},
    "structured array": lambda f: naive(f).to_records(index=False),
}


@pytest.mark.parametrize("form", PANDAS_FORMS)
def test_forms_of_a_pandas_frame(ticks, form, tmp_path):
    ticks.to_csv(tmp_path / "ticks.csv", index=False)
    assert_same(spells(PANDAS_FORMS[form](ticks)), spells(tmp_path / "ticks.csv"))


def test_forms_of_an_arrow_table(tick_file):
    pa = pytest.importorskip("pyarrow")
    table = read_with("pyarrow.csv", tick_file).combine_chunks()
    expected = spells(tick_file)

    def cast(**types):
        return pa.table({n: table[n].cast(types.get(n, table[n].type)) for n in table.column_names})

    coded = table.set_column(1, "symbol", table["symbol"].dictionary_encode())
    for form in (
        cast(symbol=pa.large_string(), side=pa.binary(), time=pa.timestamp("ms")),
        cast(symbol=pa.string_view(), time=pa.timestamp("us", "UTC"), volume=pa.uint64()),
        cast(price=pa.decimal128(12, 4), bid=pa.decimal64(12, 2), ask=pa.float32()),
        pa.concat_tables([coded[:7], coded[7:7], coded[7:1001], coded[1001:]]),
        pa.concat_tables([table[:3], table])[3:].to_reader(333),
        table.append_column("nested", pa.array([[1]] * len(table))),
        table.append_column("nothing", pa.nulls(len(table))),
        table.to_pandas(types_mapper=pd.ArrowDtype),
        {name: table[name] for name in table.column_names},
    ):
        assert_same(spells(form), expected)


def test_forms_of_a_polars_frame(tick_file):
    frame = read_with("polars", tick_file)
    pl = pytest.importorskip("polars")
    coded = frame.cast({"symbol": pl.Categorical, "side": pl.Enum(["sell", "buy"])})
    for form in (coded, coded.lazy(), pl.concat([frame[:99], frame[99:]], rechunk=False)):
        assert_same(spells(form), spells(tick_file))


def test_a_one_cent_move_counts():
    prices = np.arange(1001, 1201) / 100
    assert (np.diff(prices) < 0.01).any()
    seconds = np.cumsum(np.arange(200) % 7 + 1)
    stamps = pd.Timestamp("2024-01-02 10:00") + pd.to_timedelta(seconds, "s")
    for dtype in ("float64", "float32"):
        frame = pd.DataFrame({"price": prices.astype(dtype)}, stamps)
        moves = durcast.thin(frame, stream="price:0.01").spells
        assert moves["duration"] == np.diff(seconds).tolist()


def test_zones(ticks):
    local = naive(ticks)
    in_new_york = spells(local, tz="America/New_York")
    assert (
        in_new_york.to_pandas().time - spells(ticks).to_pandas().time == pd.Timedelta("5h")
    ).all()
    assert_same(spells(local, tz=zoneinfo.ZoneInfo("America/New_York")), in_new_york)
    for zone in ("America/New_York", "dateutil/America/New_York"):
        zoned = local.assign(time=local.time.dt.tz_localize(zone))
        for form in (zoned, zoned.to_dict("list"), zoned.astype({"time": "category"})):
            assert_same(spells(form), in_new_york)
    in_tokyo = ticks.assign(time=ticks.time.dt.tz_convert("Asia/Tokyo"))
    assert_same(spells(in_tokyo, tz="UTC"), spells(ticks))


def test_a_parquet_file_has_the_zone_of_its_frame(ticks, tmp_path):
    pytest.importorskip("pyarrow")
    local = naive(ticks)
    local.assign(time=local.time.dt.tz_localize("America/New_York")).to_parquet(tmp_path / "t")
    assert_same(spells(tmp_path / "t"), spells(local, tz="America/New_York"))


def test_duckdbs_own_zone_is_not_the_markets(tick_file):
    connection = pytest.importorskip("duckdb").connect()
    connection.execute("set TimeZone = 'Asia/Tokyo'")
    assert_same(spells(connection.read_csv(str(tick_file))), spells(tick_file))


def test_stacked_frames_keep_their_symbols(tick_file):
    frame = read_with("pandas", tick_file)
    parts = {symbol: part.drop(columns="symbol") for symbol, part in frame.groupby("symbol")}
    assert_same(spells(pd.concat(parts), sort=True), spells(tick_file, sort=True))
    with pytest.raises(TypeError, match="give each a symbol column"):
        spells(parts)


def test_trades_and_quotes_in_two_frames_are_merged(ticks, tmp_path):
    parts = [ticks[["time", "bid", "ask"]], ticks[["time", "price", "volume", "side"]]]
    for number, part in enumerate(parts):
        part.to_csv(tmp_path / f"{number}.csv", index=False)
    expected = spells([tmp_path / "0.csv", tmp_path / "1.csv"])
    assert_same(spells(parts), expected)
    assert_same(spells([tmp_path / "0.csv", parts[1]]), expected)


@pytest.mark.parametrize(
    ("name", "dtype", "cause"),
    [("volume", "Int64", "the volume is empty"), ("time", None, "time '' is not a valid stamp")],
)  # fmt: skip
def test_a_null_is_a_blank_field(ticks, name, dtype, cause):
    frame = ticks.astype({name: dtype}) if dtype else ticks.copy()
    frame.loc[1500, name] = None
    options = {"session": SESSION, "stream": ["trade", "volume:500"]}
    with pytest.raises(durcast.DataError, match=f"<frame>, row 1501: {cause}"):
        durcast.thin(frame, **options)
    skipped = durcast.thin(frame, skip_bad_rows=True, **options)
    assert_same(skipped, durcast.thin(ticks.drop(1500), **options))


@pytest.mark.parametrize("name", ["price", "volume"])
def test_a_null_that_no_stream_needs_costs_no_trade(ticks, name):
    frame = ticks.astype({name: "float64"})
    frame.loc[1500, name] = None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", durcast.DurcastWarning)
        assert_same(durcast.thin(frame, session=SESSION), durcast.thin(ticks, session=SESSION))
