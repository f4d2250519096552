"""Python's, NumPy's and pandas' times as nanoseconds."""

import re
from datetime import UTC, datetime, timedelta
from typing import Any

from ._errors import DataError

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_CLOCK_EPOCH = datetime(1970, 1, 1)
_MICROSECOND = timedelta(microseconds=1)
NO_INTEGER = -(2**63)


def numpy_kind(value: object) -> str:
    """NumPy's letter for the type of an array or one of its scalars, or nothing."""
    return str(getattr(getattr(value, "dtype", None), "kind", ""))


def is_span(value: object) -> bool:
    return isinstance(value, timedelta) or numpy_kind(value) == "m"


def span_nanoseconds(span: Any) -> int:
    if isinstance(span, timedelta):
        return span // _MICROSECOND * 1000 + getattr(span, "nanoseconds", 0) % 1000
    return int(span.astype("timedelta64[ns]").astype("int64"))


def to_datetime(nanoseconds: int) -> datetime:
    """In UTC, and to the microsecond below."""
    return EPOCH + nanoseconds // 1000 * _MICROSECOND


def zone_name(zone: object) -> str:
    """The IANA name of a tzinfo from zoneinfo, pytz or dateutil, or else UTC."""
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    path = re.search(r"zoneinfo/([\w/+-]+)", repr(zone))
    return str(name or (path[1] if path else "UTC"))


def split_stamp(stamp: Any) -> tuple[object, bool | None]:
    """Return a datetime's nanoseconds and whether it has a zone, or else the stamp and None."""
    if type(stamp) is datetime:
        zoned = stamp.tzinfo is not None
        count = (stamp - (EPOCH if zoned else _CLOCK_EPOCH)) // _MICROSECOND * 1000
    elif isinstance(stamp, datetime):
        zoned = stamp.tzinfo is not None
        count = getattr(stamp, "value", None)  # type: ignore[assignment]
        if count is None:
            count = span_nanoseconds(stamp - (EPOCH if zoned else _CLOCK_EPOCH))
    elif numpy_kind(stamp) == "M" and stamp.ndim == 0:
        # A conversion between NumPy's units can overflow without a word.
        return (stamp.item(), False) if _is_nanoseconds(stamp) else split_stamp(stamp.item())
    else:
        return stamp, None
    if not NO_INTEGER < count < -NO_INTEGER:
        raise DataError(f"time '{stamp}' is not a valid stamp")
    return count, zoned


def _is_nanoseconds(stamp: Any) -> bool:
    return bool(stamp.dtype == "datetime64[ns]" and stamp.item() is not None)
