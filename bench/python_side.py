"""Times the Python package for program_python.cpp, and prints one number.

python_side.py run CSV [MODELS]: the seconds that `run` takes on the file's frame.
python_side.py push STAMPS: the seconds that a push takes, with stamps of that kind.
"""

import sys
import time
from datetime import datetime, timedelta
from importlib import import_module

import durcast


def seconds_of_run(path: str, models: str | None = None) -> float:
    ticks = import_module("pandas").read_csv(path, parse_dates=["time"])
    start = time.perf_counter()
    if models is None:
        result = durcast.run(ticks, session="09:30-16:00")
    else:
        result = durcast.run(ticks, models=models)
    seconds = time.perf_counter() - start
    del result
    return seconds


def seconds_of_push(stamps: str) -> float:
    """The ticks are those of `made_up_trades` in program_python.cpp."""
    count = 200_000
    micros = [row * 1_000_000 + row * 7919 % 999_983 for row in range(count)]
    times: list[int] | list[datetime]
    if stamps == "datetime":
        times = [datetime(2024, 1, 1) + timedelta(microseconds=micro) for micro in micros]
    else:
        times = [1_704_067_200_000_000_000 + 1000 * micro for micro in micros]
    ticks = [(stamp, (10_000 + row % 13) / 100, 100) for row, stamp in enumerate(times)]
    engine = durcast.Engine()
    start = time.perf_counter()
    for stamp, price, volume in ticks:
        engine.push(stamp, price, volume)
    return (time.perf_counter() - start) / count


if __name__ == "__main__":
    print(seconds_of_run(*sys.argv[2:]) if sys.argv[1] == "run" else seconds_of_push(sys.argv[2]))
