"""Exceptions and warnings, which carry the command's messages."""

import errno
import sys
import warnings


class Error(Exception):
    """The base of durcast's own exceptions."""


class UsageError(Error, ValueError):
    """An option or an argument is wrong, whatever the data holds."""


class DataError(Error, ValueError):
    """The data is bad, or the work failed on it."""


class FileError(Error, OSError):
    """The system refused something, such as a write."""


class MissingFileError(FileError, FileNotFoundError):
    """A file or a folder does not exist."""


class DurcastWarning(UserWarning):
    """Something casts doubt on the results."""


for _public in (Error, UsageError, DataError, FileError, MissingFileError, DurcastWarning):
    _public.__module__ = "durcast"


def error_of(kind: str, message: str, code: int) -> Error:
    """Choose the exception for one that C++ has thrown."""
    if code == errno.ENOENT:
        missing = MissingFileError(message)
        missing.errno = errno.ENOENT
        return missing
    return {"usage": UsageError, "system": FileError}.get(kind, DataError)(message)


def warn(message: str) -> None:
    """Warn at the line that called into the package."""
    level = 1
    frame = sys._getframe()
    while frame.f_back is not None and frame.f_globals.get("__package__") == __package__:
        frame = frame.f_back
        level += 1
    warnings.warn(message, DurcastWarning, stacklevel=level)
