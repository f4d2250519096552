"""Writes the Parquet samples from made-up ticks. It needs pyarrow, pandas, Polars and DuckDB."""

import datetime
import os
import random
from decimal import Decimal

import duckdb
import polars
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

os.chdir(os.path.dirname(os.path.abspath(__file__)))
random.seed(1)

# The stamps run through the hour that New York repeats.
rows = []
clock = datetime.datetime(2024, 11, 3, 0, 30)
for row in range(150):
    clock += datetime.timedelta(milliseconds=random.randrange(120_000))
    mid = Decimal(10_000 + random.randrange(40)) / 100
    trade, quote = row % 17 != 5, row % 13 != 7 or row % 17 == 5
    rows.append(
        {
            "time": clock,
            "symbol": random.choice(["A", "BRK.B", "A LONGER, NAME"]),
            "price": mid if trade else None,
            "size": random.randrange(1, 900) if trade else None,
            "side": random.choice(["buy", "sell"]) if trade else None,
            "bid": mid - Decimal("0.01") if quote else None,
            "ask": mid + Decimal("0.02") if quote else None,
        }
    )
ticks = pa.Table.from_pylist(rows)
polars.from_arrow(ticks).write_csv("ticks.csv", datetime_format="%Y-%m-%d %H:%M:%S%.3f")


def put(table, name, values):
    return table.set_column(table.schema.get_field_index(name), name, values)


MICROSECONDS, DOUBLE, LONG = pa.timestamp("us"), pa.float64(), pa.int64()


def typed(time=MICROSECONDS, price=DOUBLE, size=LONG):
    table = put(ticks, "time", ticks["time"].cast(pa.timestamp("ms")).cast(time))
    for name in ("price", "bid", "ask"):
        table = put(table, name, ticks[name].cast(pa.string()).cast(price))
    return put(table, "size", ticks["size"].cast(size))


def write(name, table, **options):
    options = {"write_statistics": False, "store_schema": False, **options}
    pq.write_table(table, name + ".parquet", **options)


# These all hold the ticks of ticks.csv.
typed().to_pandas().set_index("time").to_parquet("same-pandas.parquet")
polars.from_arrow(typed(time=pa.timestamp("ns", "UTC"))).write_parquet("same-polars.parquet")
duckdb.sql("copy (from 'ticks.csv') to 'same-duckdb.parquet' (parquet_version v2)")
write(
    "same-plain",
    typed(time=pa.timestamp("ms", "Asia/Tokyo")),
    compression="none",
    use_dictionary=False,
)
write(
    "same-small-pages",
    typed(price=pa.float32(), size=pa.uint16()),
    compression="gzip",
    row_group_size=80,
    data_page_size=1,
    write_batch_size=30,
    write_page_checksum=True,
)
write(
    "same-int96",
    typed(price=pa.decimal128(30, 12)),
    compression="brotli",
    use_deprecated_int96_timestamps=True,
)
write(
    "same-texts",
    typed(time=pa.string(), price=pa.string()),
    compression="lz4",
    use_dictionary=False,
    column_encoding={"time": "DELTA_BYTE_ARRAY", "price": "DELTA_LENGTH_BYTE_ARRAY"},
)
write(
    "same-deltas",
    typed(time=pa.int64(), price=pa.decimal128(9, 3)),
    compression="none",
    data_page_version="2.0",
    use_dictionary=False,
    store_decimal_as_integer=True,
    column_encoding={
        "time": "DELTA_BINARY_PACKED",
        "price": "DELTA_BINARY_PACKED",
        "symbol": "DELTA_BYTE_ARRAY",
        "bid": "BYTE_STREAM_SPLIT",
    },
)
days = ticks["time"].cast(pa.date32())
write(
    "same-time-of-day",
    put(typed(), "time", ticks["time"].cast(pa.time64("us"))).append_column("date", days),
    compression="zstd",
    data_page_version="2.0",
)
since_midnight = pc.subtract(ticks["time"], days.cast(pa.timestamp("us")))
write(
    "same-timedelta",
    put(typed(), "time", since_midnight).append_column("date", days),
    store_schema=True,
)
nested = pa.array([{"a": [row], "b": "x"} for row in range(len(rows))])
write(
    "same-nested",
    typed().add_column(1, "detail", nested).append_column("conditions", nested.field("a")),
    compression="none",
)

# Two trades each.
stamps = pa.array([1_700_000_000_000_000_001, 1_700_000_001_000_000_000], pa.uint64())
write("half-floats", pa.table({"time": stamps, "price": pa.array([1.5, 2.0]).cast(pa.float16())}))
write("flags", pa.table({"time": stamps, "is_buyer_maker": [True, False]}), data_page_version="2.0")
zones = {"int96": "Asia/Tokyo", "cet": "CET", "unknown": "Mars/Olympus", "offset": "+05:30"}
for name, zone in zones.items():
    write(
        "zone-" + name,
        pa.table({"time": stamps.cast(LONG).cast(pa.timestamp("ns", zone)), "price": [1.5, 2.0]}),
        store_schema=True,
        use_deprecated_int96_timestamps=name == "int96",
    )


def wide(*values):
    return pa.array(
        [int(Decimal(value) * 10**16).to_bytes(16, "little") for value in values], pa.binary(16)
    )


nautilus = pa.table(
    {
        "price": wide("1.25", "70000.1"),
        "size": wide("0.001", "3"),
        "aggressor_side": pa.array([2, 1], pa.uint8()),
        "ts_event": stamps,
        "ts_init": stamps,
    }
)
write(
    "nautilus",
    nautilus.replace_schema_metadata({"instrument_id": "X.SIM", "price_precision": "2"}),
    store_schema=True,
)
