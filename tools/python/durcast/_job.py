"""A command at work on its own thread, and what it says meanwhile."""

import logging
import sys
import time
import weakref
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from . import _native
from ._errors import UsageError, warn
from ._frames import encoded, frame_of, is_list_of_rows, is_path
from ._models import Models
from ._options import Arguments
from ._table import Table

_POLL_SECONDS = 0.05
_log = logging.getLogger("durcast")


@dataclass
class Outcome:
    summary: str
    warnings: list[str]
    tables: dict[str, Table]
    documents: dict[str, str]
    models: Models | None
    # Handles to what makes a table when it is first asked for.
    makers: dict[str, object]
    report_maker: object = None

    def table(self, name: str) -> Table | None:
        if name not in self.tables and name in self.makers:
            self.tables[name] = Table(_native.make_table(self.makers[name]))
        return self.tables.get(name)

    def report(self) -> str:
        if "html" not in self.documents and self.report_maker is not None:
            self.documents["html"] = _native.make_report(self.report_maker)
        return self.documents.get("html", "")

    def __getstate__(self) -> dict[str, Any]:
        for name in self.makers:
            self.table(name)
        self.report()
        return vars(self) | {"makers": {}, "report_maker": None}


class _ProgressLine:
    """A line on standard error that is redrawn in place."""

    def __init__(self, wanted: bool | None) -> None:
        watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self._wanted = watched if wanted is None else wanted
        self._from = time.monotonic() + (0.5 if wanted is None else 0)
        self._shown = ""

    def show(self, line: str) -> None:
        if self._wanted and line != self._shown and time.monotonic() >= self._from:
            print(
                f"\r{line:{len(self._shown)}}",
                end="" if line else "\r",
                file=sys.stderr,
                flush=True,
            )
            self._shown = line


def _inputs(ticks: Any) -> list[tuple[bytes, object]]:
    """Return each input's name with its frame, or with None if it is a path."""
    sources = ticks if type(ticks) in (list, tuple) and not is_list_of_rows(ticks) else [ticks]
    if not sources:
        raise UsageError("no input was given")
    return [
        (encoded(source), None)
        if is_path(source)
        else (b"<frame>" if len(sources) == 1 else b"<frame %d>" % number, frame_of(source))
        for number, source in enumerate(sources, 1)
    ]


class Job:
    def __init__(
        self, command: str, ticks: Any, arguments: Arguments, *, streams: bool = False
    ) -> None:
        inputs = [] if command == "simulate" else _inputs(ticks)
        self.closed = False
        self._outcome: Outcome | None = None
        self._notes: list[str] = []
        self._warnings: list[str] = []
        self._handle = _native.start_job(
            command, arguments.pairs, inputs, arguments.models, streams
        )
        # Its threads must end before the interpreter does.
        self.stop = weakref.finalize(self, _native.stop_job, self._handle)

    def records(self, progress: bool | None) -> Iterator[object]:
        """Yield a streaming run's records until the command ends. Ctrl-C stops the command."""
        line = _ProgressLine(progress)
        try:
            ended = False
            while not ended:
                ended, records = _native.wait_for_job(self._handle, _POLL_SECONDS)
                self._listen(line)
                yield from records
        finally:
            self.stop()
            line.show("")

    def close(self) -> None:
        """Stop the command early. What it failed to write as it stopped is raised."""
        if self.closed or not self.stop.alive:
            return
        self.closed = True
        self.outcome()

    def outcome(self) -> Outcome:
        """Stop the command unless it has ended, and raise what it threw."""
        if self._outcome is None:
            self._outcome = self._conclude()
        return self._outcome

    def _conclude(self) -> Outcome:
        self.stop()
        self._listen(_ProgressLine(wanted=False))
        text, tables, makers, documents, report_maker, models = _native.job_results(self._handle)
        return Outcome(
            summary="\n\n".join(filter(None, ["\n".join(self._notes), text.rstrip()])),
            warnings=self._warnings,
            tables={name: Table(columns) for name, columns in tables},
            documents=dict(documents),
            models=None if models is None else Models(models),
            makers=dict(makers),
            report_maker=report_maker,
        )

    def _listen(self, line: _ProgressLine) -> None:
        notes, log_lines, progress = _native.take_messages(self._handle)
        self._notes += [shown for _, _, shown in notes]
        line.show("" if notes or log_lines else progress)
        for text in log_lines:
            _log.info("%s", text)
        for is_warning, text, shown in notes:
            if is_warning:
                self._warnings.append(text)
                warn(text)
            else:
                _log.debug("%s", shown)


def complete(command: str, ticks: Any, arguments: Arguments, progress: bool | None) -> Outcome:
    job = Job(command, ticks, arguments)
    for _ in job.records(progress):
        pass
    return job.outcome()
