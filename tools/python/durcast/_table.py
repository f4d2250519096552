"""Tables of results."""

from __future__ import annotations

import html
import math
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib import import_module
from typing import Any, NamedTuple

from . import _native
from ._times import NO_INTEGER, to_datetime

_NO_FLAG = 2
_MOST_SHOWN_WHOLE = 40
_SHOWN_AT_EACH_END = 5
_TYPE_CODES = {"time": "q", "integer": "q", "real": "d", "flag": "B", "text": "i"}


class Column(NamedTuple):
    """A null is NaN among reals, -1 among the places of labels, 2 among flags, and else -2**63."""

    name: str
    kind: str
    handle: object
    labels: list[str]

    def rows(self) -> int:
        return _native.column_size(self.handle) // array(_TYPE_CODES[self.kind]).itemsize

    def stored(self, first: int, count: int) -> array[Any]:
        numbers: array[Any] = array(_TYPE_CODES[self.kind], [0]) * count
        _native.copy_column(self.handle, first * numbers.itemsize, numbers)
        return numbers

    def values(self, first: int, count: int) -> list[Any]:
        numbers = self.stored(first, count)
        if self.kind == "text":
            return [None if code < 0 else self.labels[code] for code in numbers]
        if self.kind == "real":
            return [None if math.isnan(number) else number for number in numbers]
        if self.kind == "flag":
            return [None if flag == _NO_FLAG else bool(flag) for flag in numbers]
        convert = to_datetime if self.kind == "time" else int
        return [None if number == NO_INTEGER else convert(number) for number in numbers]

    def to_pandas(self, pandas: Any, numpy: Any) -> Any:
        numbers = numpy.empty(self.rows(), _TYPE_CODES[self.kind])
        _native.copy_column(self.handle, 0, numbers)
        if self.kind == "time":
            return pandas.DatetimeIndex(numbers.view("datetime64[ns]")).tz_localize("UTC")
        if self.kind == "text":
            texts = pandas.Categorical.from_codes(numbers, self.labels)
            return texts.reorder_categories(sorted(self.labels))
        if self.kind == "flag":
            flags, nulls = numbers == 1, numbers == _NO_FLAG
            return pandas.arrays.BooleanArray(flags, nulls) if nulls.any() else flags
        if self.kind == "integer":
            wholes, nulls = numbers.view("int64"), numbers == NO_INTEGER
            return pandas.arrays.IntegerArray(wholes, nulls) if nulls.any() else wholes
        return numbers

    def __reduce__(self) -> tuple[Any, ...]:
        return _column_from, (self.name, self.kind, self.stored(0, self.rows()), self.labels)


def _column_from(name: str, kind: str, numbers: array[Any], labels: list[str]) -> Column:
    return Column(name, kind, _native.column_of(numbers), labels)


def _column_of_json(name: str, cells: list[Any]) -> Column:
    types = {type(cell) for cell in cells} - {type(None)}
    labels: dict[str, int] = {}
    numbers: list[float]
    if types == {str} and name in ("time", "first", "last"):
        kind, numbers = "time", [NO_INTEGER if c is None else _native.parse_time(c) for c in cells]
    elif str in types:
        kind = "text"
        numbers = [-1 if c is None else labels.setdefault(str(c), len(labels)) for c in cells]
    elif types == {bool}:
        kind, numbers = "flag", [_NO_FLAG if cell is None else cell for cell in cells]
    elif types == {int}:
        kind, numbers = "integer", [NO_INTEGER if cell is None else cell for cell in cells]
    else:
        kind, numbers = "real", [math.nan if cell is None else cell for cell in cells]
    return _column_from(name, kind, array(_TYPE_CODES[kind], numbers), list(labels))


def _flattened(record: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat = {}
    for key, value in record.items():
        if isinstance(value, dict):
            flat.update(_flattened(value, f"{prefix}{key}."))
        elif not isinstance(value, list):
            flat[prefix + key] = value
    return flat


def _cell_text(value: object) -> str:
    return "" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)


class Table:
    """Named columns, for pandas, Polars, or anything that reads the Arrow C stream interface.

    Times are in UTC, lengths of time in seconds, and texts are categorical. `len(table)` counts
    the rows, `table["pit"]` is one column as a list, and a loop gets each row as a dictionary.
    """

    def __init__(self, columns: Iterable[Sequence[Any]] = ()) -> None:
        self._columns = [Column(*column) for column in columns]

    @property
    def columns(self) -> list[str]:
        """The columns' names."""
        return [column.name for column in self._columns]

    def to_pandas(self) -> Any:
        """Return a copy as a `pandas.DataFrame`. It needs no pyarrow."""
        pandas, numpy = import_module("pandas"), import_module("numpy")
        columns = {column.name: column.to_pandas(pandas, numpy) for column in self._columns}
        return pandas.DataFrame(columns, copy=False)

    def to_polars(self) -> Any:
        """Return a `polars.DataFrame`."""
        return import_module("polars").DataFrame(Table(self._columns))

    def to_dicts(self) -> list[dict[str, Any]]:
        """Return a dictionary for each row. Python's times stop at the microsecond."""
        return [dict(zip(self.columns, row, strict=True)) for row in self._rows(0, len(self))]

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """Export the table to an Arrow library, which shares its memory."""
        return _native.export_table(self._columns)

    def __len__(self) -> int:
        return self._columns[0].rows() if self._columns else 0

    def __contains__(self, name: object) -> bool:
        return name in self.columns

    def __iter__(self) -> Iterator[Any]:
        return iter(self.to_dicts())

    def __getitem__(self, name: str) -> list[Any]:
        if not isinstance(name, str):
            raise TypeError("a table takes a column's name; to choose rows, use to_pandas()")
        if name not in self.columns:
            raise KeyError(f"{name!r} is none of the columns: {', '.join(self.columns)}")
        return self._columns[self.columns.index(name)].values(0, len(self))

    def __repr__(self) -> str:
        rows = [self.columns, *self._shown_rows()]
        widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.rjust, row, widths)) for row in rows if row]
        return "\n".join([*lines, self._shape()])

    def _repr_html_(self) -> str:
        def row_of(tag: str, cells: list[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(c)}</{tag}>" for c in cells) + "</tr>"

        body = "".join(row_of("td", row) for row in self._shown_rows())
        return (
            f'<div style="overflow-x:auto;white-space:nowrap"><table class="dataframe">'
            f"<thead>{row_of('th', self.columns)}</thead>"
            f"<tbody>{body}</tbody></table></div><p>{self._shape()}</p>"
        )

    def _rows(self, first: int, count: int) -> list[tuple[Any, ...]]:
        return list(zip(*(column.values(first, count) for column in self._columns), strict=True))

    def _shown_rows(self) -> list[list[str]]:
        count = _SHOWN_AT_EACH_END
        if len(self) <= _MOST_SHOWN_WHOLE:
            rows = self._rows(0, len(self))
        else:
            between = ("...",) * len(self._columns)
            rows = [*self._rows(0, count), between, *self._rows(len(self) - count, count)]
        return [[_cell_text(value) for value in row] for row in rows]

    def _shape(self) -> str:
        return f"[{len(self):,} rows, {len(self._columns)} columns]"


def table_of(records: Iterable[Mapping[str, Any]], first_names: Sequence[str] = ()) -> Table:
    """Make a row of each JSON object. Nested names are joined by dots, and lists are left out.

    The table has `first_names` even if it is empty.
    """
    rows = [_flattened(record) for record in records]
    names = dict.fromkeys([*first_names, *(name for row in rows for name in row)])
    # An object that is null in some rows has its fields' columns, and none of its own.
    parents = {name.rpartition(".")[0] for name in names}
    return Table(
        _column_of_json(name, [row.get(name) for row in rows])
        for name in names
        if name not in parents
    )
