"""Hands the frames of other libraries to C++, and imports none of them."""

import os
import re
import sys
from collections.abc import Mapping
from datetime import date, time
from typing import Any

from . import _native
from ._errors import DataError, UsageError
from ._times import is_span, numpy_kind, span_nanoseconds, zone_name

_NUMBER_FORMATS = {
    "i": {1: "c", 2: "s", 4: "i", 8: "l"},
    "u": {1: "C", 2: "S", 4: "I", 8: "L"},
    "f": {4: "f", 8: "g"},
}
_TIME_UNITS = {"s": "s", "ms": "m", "us": "u", "ns": "n"}


def is_path(source: object) -> bool:
    return isinstance(source, str | bytes | os.PathLike)


def is_list_of_rows(source: Any) -> bool:
    return (
        type(source) in (list, tuple)
        and len(source) > 0
        and all(isinstance(row, Mapping) for row in source)
        and all(is_path(cell) or not hasattr(cell, "__len__") for cell in source[0].values())
    )


def encoded(path: Any) -> bytes:
    """Return a path, or an option's value, as the system has it."""
    data = os.fsencode(path)
    if b"\0" in data:
        raise UsageError(f"{path!r} has a null character in it")
    return data


def frame_of(source: Any) -> object:
    """Return a handle to the source's columns. Numbers and times are not copied."""
    frame = _native.new_frame()
    if _is_instance(source, "polars", "LazyFrame"):
        source = source.collect()
    if _is_instance(source, "pandas", "Index"):
        source = source.to_frame(index=False)
    if _is_instance(source, "pandas", "Series"):
        source = source.to_frame()
    if _is_instance(source, "pandas", "DataFrame"):
        for name, column in _pandas_columns(source):
            _add_column(frame, name, column)
    elif hasattr(source, "__arrow_c_stream__") and not isinstance(source, type):
        _native.add_stream(frame, source.__arrow_c_stream__(), None)
        # DuckDB labels instants with the machine's zone, which says nothing of the market's.
        if _is_instance(source, "duckdb", "DuckDBPyRelation"):
            _native.show_instants_in_utc(frame)
    elif isinstance(source, Mapping):
        for name, column in source.items():
            _add_column(frame, str(name), column)
    elif _is_instance(source, "numpy", "ndarray") and source.dtype.names:
        for name in source.dtype.names:
            _add_column(frame, name, source[name])
    elif hasattr(source, "to_pandas") and not isinstance(source, type):
        return frame_of(source.to_pandas())
    elif is_list_of_rows(source):
        names = dict.fromkeys(name for row in source for name in row)
        return frame_of({name: [row.get(name) for row in source] for name in names})
    else:
        raise TypeError(
            "ticks are a path, a frame from pandas, Polars or pyarrow, a relation from DuckDB's "
            f"sql(), a dictionary of columns or a list of rows, not {type(source).__name__}"
        )
    return frame


def _is_instance(value: object, module: str, name: str) -> bool:
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def _names_of(labels: list[Any]) -> list[str]:
    """Join the levels of each label, but for those that all share, as in ("IBM", "price")."""
    levels = [
        [str(part) for part in (label if isinstance(label, tuple) else [label]) if part != ""]
        for label in labels
    ]
    several = [set(parts) for parts in levels if len(parts) > 1]
    shared = set.intersection(*several) if len(several) > 1 else set()
    return [" ".join([part for part in parts if part not in shared] or parts) for parts in levels]


def _pandas_columns(table: Any) -> list[tuple[str, Any]]:
    """The index comes last. Its levels count if they have a name, or hold times or texts."""
    series = [column for _, column in table.items()]
    columns = list(zip(_names_of(list(table.columns)), series, strict=True))
    for level in range(table.index.nlevels):
        values = table.index.get_level_values(level)
        names = [name.lower() for name, _ in columns]
        if values.name is not None:
            if str(values.name).lower() not in names:
                columns.append((str(values.name), values))
        elif numpy_kind(values) in ("M", "m", "O"):
            name = _name_of_level(values, table.index.nlevels)
            columns.append((f"index {level}" if name in ("", *names) else name, values))
    return columns


def _name_of_level(values: Any, levels: int) -> str:
    if numpy_kind(values) != "O":
        return "time"
    # pandas.concat stacks a dictionary of frames under its keys, which may also be dates.
    first = values[0] if len(values) else None
    is_word = isinstance(first, str) and not re.match(r"\d{4}\W?\d\d\W?\d\d|\d+[:/]", first)
    return "symbol" if levels > 1 and is_word else ""


def _add_column(frame: object, name: str, column: Any) -> None:
    if isinstance(column, Mapping | os.PathLike) or hasattr(column, "columns"):
        raise TypeError(
            f"{name!r} is a {type(column).__name__}, not a column. To merge several inputs, give "
            "each a symbol column, and pass a list of them"
        )
    if _is_instance(column, "pandas", "Series") or _is_instance(column, "pandas", "Index"):
        _add_pandas_column(frame, name, column)
    elif _is_instance(column, "numpy", "ndarray"):
        mask = getattr(column, "mask", None)
        _add_array(
            frame,
            name,
            getattr(column, "_data", column),
            mask if mask is not None and mask.ndim else None,
        )
    elif hasattr(column, "__arrow_c_stream__"):
        _native.add_stream(frame, column.__arrow_c_stream__(), name)
    elif hasattr(column, "__iter__") and not is_path(column):
        _add_objects(frame, name, list(column))
    else:
        raise TypeError(f"column {name!r} is a {type(column).__name__}, not a list or an array")


def _add_pandas_column(frame: object, name: str, column: Any) -> None:
    dtype = column.dtype
    if getattr(dtype, "storage", "").startswith("pyarrow"):
        chunks = column.array.__arrow_array__()
        if hasattr(chunks, "__arrow_c_stream__") and not chunks.type.num_fields:
            _native.add_stream(frame, chunks.__arrow_c_stream__(), name)
            return
    if _is_instance(dtype, "numpy", "dtype"):
        _add_array(frame, name, column.to_numpy())
    elif _is_instance(dtype, "pandas", "DatetimeTZDtype"):
        instants = column.array.tz_convert(None).to_numpy()
        _add_array(frame, name, instants, zone=zone_name(dtype.tz))
    elif hasattr(dtype, "numpy_dtype") and dtype.kind in "biuf":
        numbers = column.to_numpy(dtype.numpy_dtype, na_value=dtype.numpy_dtype.type(0))
        _add_array(frame, name, numbers, column.array.isna())
    else:
        _add_objects(frame, name, column.to_numpy(object))


def _add_array(frame: object, name: str, values: Any, nulls: Any = None, zone: str = "") -> None:
    numpy = sys.modules["numpy"]
    if values.ndim != 1:
        raise DataError(f"column {name!r} has {values.ndim} dimensions, not one")
    if name == "duration" and is_span(values):
        values = values / numpy.timedelta64(1, "s")
    values = numpy.ascontiguousarray(values, values.dtype.newbyteorder("="))
    rows, kind, bits = len(values), values.dtype.kind, 8 * values.itemsize
    if kind in "Mm":
        unit, step = numpy.datetime_data(values.dtype)
        if unit not in _TIME_UNITS or step != 1:
            unit = "s" if unit in ("Y", "M", "W", "D", "h", "m") else "ns"
            values = values.astype(f"{kind}8[{unit}]")
        nulls = numpy.isnat(values) if nulls is None else nulls | numpy.isnat(values)
        arrow = f"ts{_TIME_UNITS[unit]}:{zone}" if kind == "M" else f"tD{_TIME_UNITS[unit]}"
        values = values.view("int64")
    elif kind == "b":
        arrow, bits, values = "b", 1, numpy.packbits(values, bitorder="little")
    elif values.itemsize in _NUMBER_FORMATS.get(kind, {}):
        arrow = _NUMBER_FORMATS[kind][values.itemsize]
    else:
        cells = values if kind == "f" else values.tolist()
        if nulls is not None:
            cells = [None if null else cell for cell, null in zip(cells, nulls, strict=True)]
        _add_objects(frame, name, cells)
        return
    present = numpy.packbits(~nulls, bitorder="little") if numpy.any(nulls) else None
    _native.add_array(frame, name, arrow, rows, bits, values, present)


def _add_objects(frame: object, name: str, cells: Any) -> None:
    zone = next(filter(None, (getattr(cell, "tzinfo", None) for cell in cells[:100])), None)
    _native.add_objects(frame, name, cells, _text_of, zone_name(zone) if zone else "")


def _text_of(cell: Any) -> str | bytes:
    """Write a cell that is not a text as a file would have it."""
    if type(cell) in (int, float):
        return repr(cell)
    if isinstance(cell, bytes):
        return cell
    text = cell.isoformat() if isinstance(cell, date | time) else str(cell)
    if text in ("NaT", "<NA>"):
        return ""
    if is_span(cell):
        seconds, fraction = divmod(span_nanoseconds(cell), 10**9)
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}.{fraction:09}"
    return text
