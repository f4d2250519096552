"""Model files."""

from __future__ import annotations

import json
import os
from typing import Any

from . import _native
from ._frames import encoded


class Models:
    """The content of a model file, as `fit`, `backtest`, `run` and an `Engine` give it.

    The keyword `models` takes one of these, or a file's path.
    """

    def __init__(self, handle: object) -> None:
        if type(handle).__name__ != "PyCapsule":
            raise TypeError("Models come from fit(...).models, or from Models.load(path)")
        self._handle = handle

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Models:
        """Read a file that `save` or the command has written."""
        return Models(_native.load_models(encoded(path)))

    @staticmethod
    def from_json(text: str) -> Models:
        """Read the text of such a file."""
        return Models(_native.parse_models(text))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the file that the command's `--models` reads, in one step."""
        _native.save_models(self._handle, encoded(path))

    def to_json(self) -> str:
        """Return the file's text, on one line."""
        return _native.models_text(self._handle)

    def __reduce__(self) -> tuple[Any, ...]:
        return Models.from_json, (self.to_json(),)

    def __repr__(self) -> str:
        content = json.loads(self.to_json())
        names = [
            " ".join(filter(None, [entry.get("symbol"), entry["stream"], model["model"]]))
            for entry in content["streams"] or content.get("new_symbols", [])
            for model in entry["models"]
        ]
        more = f" and {len(names) - 5:,} more" if names[5:] else ""
        return f"<Models: {', '.join(names[:5])}{more}>"
