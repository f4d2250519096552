import io
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = os.environ.get("DURCAST_PROGRAM", ROOT / "build/durcast")
DATA = Path(os.environ.get("DURCAST_DATA", ROOT / "../shared/data"))
SESSION = "09:30-16:00"


def command(*arguments, status=0):
    done = subprocess.run([PROGRAM, *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done


def script(source, **options):
    """Run Python in a process of its own, where a crash shows as its status."""
    return subprocess.run(
        [sys.executable, "-c", source], capture_output=True, text=True, timeout=120, **options
    )


def nanoseconds(stamps):
    texts = pd.Series(stamps).astype(str).str.replace("Z", "")
    return texts.to_numpy(str).astype("datetime64[ns]").view("int64")


def assert_prints_as(table, csv_text):
    """The command prints eight digits of the numbers that a table has in full."""
    printed = pd.read_csv(io.StringIO(csv_text), keep_default_na=False, na_values=[""])
    frame = table.to_pandas()
    assert list(frame.columns) == list(printed.columns)
    assert len(frame) == len(printed) > 0
    for name, column in frame.items():
        if name in ("time", "until"):
            np.testing.assert_array_equal(column.array.asi8, nanoseconds(printed[name]))
        elif column.dtype == float:
            np.testing.assert_allclose(column, printed[name], rtol=1e-7, atol=1e-30, err_msg=name)
        else:
            assert column.tolist() == printed[name].fillna("").tolist(), name


def assert_same(first, second):
    pd.testing.assert_frame_equal(first.to_pandas(), second.to_pandas(), check_exact=True)
