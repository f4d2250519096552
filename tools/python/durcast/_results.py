"""What the commands return."""

import html
import json
from functools import cached_property
from typing import Any

from ._errors import DataError, UsageError
from ._job import Outcome
from ._models import Models
from ._table import Table, table_of

SERIES_FIELDS = ("time", "symbol", "stream", "model")
HORIZON_FIELDS = ("time", "symbol", "horizon", "target")
_FAILURE_FIELDS = ("symbol", "stream", "model", "reason")


def records_in(json_lines: str) -> list[dict[str, Any]]:
    # A symbol may hold characters at which splitlines would break.
    return [json.loads(line) for line in json_lines.split("\n")[:-1]]


def records_table(records: list[dict[str, Any]], kind: str, names: tuple[str, ...]) -> Table:
    rows = [record for record in records if record["type"] == kind]
    return table_of(({k: v for k, v in row.items() if k != "type"} for row in rows), names)


class Result:
    """A command's results. It prints as its summary, and converts as its first table does."""

    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome

    @property
    def summary(self) -> str:
        """What the command would have printed for people."""
        return self._outcome.summary

    @property
    def warnings(self) -> list[str]:
        """The messages of the warnings that were issued."""
        return self._outcome.warnings

    def to_pandas(self) -> Any:
        """Return the first table as a `pandas.DataFrame`."""
        return self._first_table().to_pandas()

    def to_polars(self) -> Any:
        """Return the first table as a `polars.DataFrame`."""
        return self._first_table().to_polars()

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._first_table().__arrow_c_stream__(requested_schema)

    def __len__(self) -> int:
        return len(self._first_table())

    def __bool__(self) -> bool:
        return True

    def __repr__(self) -> str:
        return self.summary

    def _first_table(self) -> Table:
        raise NotImplementedError

    def _table(self, name: str) -> Table:
        table = self._outcome.table(name)
        if table is None:
            raise UsageError(f"the {name} were not kept, because of output or output_format")
        return table


class _OfModels(Result):
    @property
    def models(self) -> Models:
        """The models, with all that they have learnt, to `save` or to give as `models`."""
        if self._outcome.models is None:
            raise DataError("no model was fitted or run")
        return self._outcome.models

    @property
    def report(self) -> str:
        """The report, as a self-contained HTML page. A notebook shows the result as this."""
        return self._outcome.report()

    def _repr_html_(self) -> str:
        # In a frame, the page's styles and the notebook's leave each other alone. Without a base,
        # its links would lead to the notebook.
        page = self.report.replace("<title>", '<base href="about:srcdoc"><title>', 1)
        return (
            '<iframe title="durcast report" style="width:100%;height:720px;border:0" '
            f'srcdoc="{html.escape(page)}"></iframe>'
        )


class _WithJson(Result):
    def to_dict(self) -> dict[str, Any]:
        """Return all that the command's `--json` prints, with the lists that the tables lack."""
        return dict(json.loads(self._outcome.documents["json"]))

    def _json_table(self, name: str, first_names: tuple[str, ...]) -> Table:
        return table_of(self.to_dict().get(name, []), first_names)


class RunResult(_OfModels):
    """The records of `run`."""

    @property
    def forecasts(self) -> Table:
        """A row for each model as each spell ends."""
        return self._table("forecasts")

    @property
    def horizons(self) -> Table:
        """The forecasts of returns, trades and volume that `horizon` asks for."""
        return self._table("horizons")

    @cached_property
    def records(self) -> list[dict[str, Any]]:
        """The diagnostics, alarm, gap and waiting records, whole and in order."""
        return records_in(self._outcome.documents["records"])

    @property
    def diagnostics(self) -> Table:
        """Each series' closing diagnostics, and earlier ones if `diagnostics_every` was given."""
        return records_table(self.records, "diagnostics", SERIES_FIELDS)

    @property
    def horizon_diagnostics(self) -> Table:
        """The same for each horizon's returns, trades and volume."""
        return records_table(self.records, "horizon_diagnostics", HORIZON_FIELDS)

    @property
    def alarms(self) -> Table:
        """Each alarm that was raised or cleared."""
        return records_table(self.records, "alarm", (*SERIES_FIELDS, "state", "cause"))

    @property
    def gaps(self) -> Table:
        """Where events may be missing."""
        return records_table(self.records, "gap", ("time", "symbol", "cause"))

    @property
    def waiting(self) -> Table:
        """The forecasts during long spells that `waiting_every` asks for."""
        return records_table(self.records, "waiting", (*SERIES_FIELDS, "waited"))

    def _first_table(self) -> Table:
        return self.forecasts


class ThinResult(Result):
    """The durations from `thin`."""

    @property
    def spells(self) -> Table:
        """Each spell's end, symbol, stream and length."""
        return self._table("spells")

    def _first_table(self) -> Table:
        return self.spells


class SimulateResult(Result):
    """The ticks from `simulate`. It can itself be given as the input of another function."""

    @property
    def ticks(self) -> Table:
        """The ticks, or with `durations=True` the durations."""
        return self._table("ticks")

    def _first_table(self) -> Table:
        return self.ticks


class FitResult(_OfModels, _WithJson):
    """The estimates from `fit`."""

    @property
    def fits(self) -> Table:
        """A row for each symbol, stream and model, with its tests."""
        return self._json_table("fits", SERIES_FIELDS[1:])

    @property
    def parameters(self) -> Table:
        """A row for each parameter, with its estimate, its robust error, and its t and p values."""
        where = SERIES_FIELDS[1:]
        rows = (
            {key: fit[key] for key in where}
            | {"parameter": name, "estimate": value, "std_error": fit["std_errors"].get(name)}
            | {"t": fit["t_values"][name], "p": fit["p_values"][name]}
            for fit in self.to_dict()["fits"]
            for name, value in fit["params"].items()
        )
        return table_of(rows, (*where, "parameter", "estimate", "std_error", "t", "p"))

    @property
    def covariance(self) -> Table:
        """The robust covariance matrices: a row for each parameter, and a column for each."""
        where = SERIES_FIELDS[1:]
        rows = (
            {key: fit[key] for key in where}
            | {"parameter": name}
            | dict(zip(fit["params"], line, strict=True))
            for fit in self.to_dict()["fits"]
            for name, line in zip(fit["params"], fit["covariance"] or [], strict=False)
        )
        return table_of(rows, (*where, "parameter"))

    @property
    def spells(self) -> Table:
        """A row for each spell and model: its `seasonal` factor, `psi`, `residual` and `pit`."""
        return self._table("spells")

    @property
    def ahead(self) -> Table:
        """For each `step` up to `ahead`, the expected seconds of that spell after the sample."""
        where = SERIES_FIELDS[1:]
        rows = (
            {key: fit[key] for key in where} | {"step": step, "mean": mean}
            for fit in self.to_dict()["fits"]
            for step, mean in enumerate(fit.get("ahead", {}).get("means", []), 1)
        )
        return table_of(rows, (*where, "step", "mean"))

    @property
    def candidates(self) -> Table:
        """The fits among which the default, or `max_order`, chose."""
        return self._json_table("candidates", SERIES_FIELDS[1:])

    @property
    def failures(self) -> Table:
        """The models that could not be fitted, and why."""
        return self._json_table("failures", _FAILURE_FIELDS)

    def _first_table(self) -> Table:
        return self.fits


class BacktestResult(_OfModels, _WithJson):
    """The ranking from `backtest`."""

    @property
    def results(self) -> Table:
        """A row for each symbol, stream and model, with the best first."""
        return self._json_table("results", SERIES_FIELDS[1:])

    @property
    def forecasts(self) -> Table:
        """The record of each test spell and model, as `run` gives them."""
        return self._table("forecasts")

    @property
    def horizons(self) -> Table:
        """How the forecasts for each `horizon` compared with their benchmarks."""
        return self._json_table("horizons", ("symbol", "horizon"))

    @property
    def durations(self) -> Table:
        """Statistics of the test durations, raw and seasonally adjusted."""
        return self._json_table("durations", ("symbol", "stream"))

    @property
    def failures(self) -> Table:
        """The models that could not be tested, and why."""
        return self._json_table("failures", _FAILURE_FIELDS)

    def _first_table(self) -> Table:
        return self.results


class InspectResult(_WithJson):
    """What `inspect` found. `result["session"]` is one field of `to_dict()`."""

    @property
    def symbols(self) -> Table:
        """Each symbol's span and counts."""
        return self._json_table("symbols", ("symbol",))

    @property
    def columns(self) -> Table:
        """Each column of each input, what it is read as, and why."""
        rows = (
            {"input": source["name"], **column, "reason": reason or None}
            for source in self.to_dict()["inputs"]
            for column, reason in zip(
                source["columns"], source["reasons"] or [""] * len(source["columns"]), strict=True
            )
        )
        return table_of(rows, ("input", "name", "role", "reason"))

    def __getitem__(self, field: str) -> Any:
        return self.to_dict()[field]

    def _first_table(self) -> Table:
        return self.symbols
