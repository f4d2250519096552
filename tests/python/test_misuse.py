"""Errors, warnings, threads and signals."""

import re
import signal
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import durcast
from support import SESSION, assert_same, command, script

FUNCTIONS = [durcast.run, durcast.thin, durcast.fit, durcast.backtest, durcast.inspect]


@pytest.mark.parametrize(
    ("name", "value", "error", "status"),
    [
        ("session", "9-5", durcast.UsageError, 2),
        ("horizon", "soon", durcast.UsageError, 2),
        ("window", -1, durcast.UsageError, 2),
        ("tz", "EST", durcast.UsageError, 2),
        ("symbol", "ZZZ", durcast.DataError, 1),
        ("models", "missing.json", FileNotFoundError, 1),
    ],
)
def test_errors_have_the_commands_message(tick_file, name, value, error, status):
    printed = command("run", tick_file, f"--{name}={value}", status=status).stderr
    with pytest.raises(error) as raised:
        durcast.run(tick_file, **{name: value})
    reason = printed.splitlines()[-1].removeprefix("durcast: ")
    assert str(raised.value) == reason.replace(f"--{name}: '", f"{name}='").replace(
        f"--{name}", f"{name}="
    )
    assert isinstance(raised.value, durcast.Error)


def test_warnings_are_the_commands_and_point_at_the_caller():
    ticks = durcast.simulate(session=SESSION)
    with pytest.warns(durcast.DurcastWarning, match="no events for B") as caught:
        result = durcast.run(ticks.to_pandas().assign(symbol="A"), symbol=["A", "B"])
    assert [warning.filename for warning in caught] == [__file__]
    assert result.warnings == [str(caught[0].message)]
    with pytest.warns(durcast.DurcastWarning, match="needs a volume or size column"):
        durcast.Engine(stream="volume:100").push("2024-01-02 10:00:00", 10)
    engine = durcast.Engine(time_format="s")
    with pytest.warns(durcast.DurcastWarning, match="needs trades"):
        [engine.push(second, bid=1, ask=2) for second in range(1000)]


@pytest.mark.parametrize("function", [*FUNCTIONS, durcast.Engine().push_batch])
def test_wrong_inputs_raise(function):
    for wrong in (None, 5, object(), [[1, 2]], np.zeros(3), pd.DataFrame, {"time": 3}):
        with pytest.raises(TypeError):
            function(wrong)
    bad = [pd.DataFrame(), {}, {"time": [1], "price": []}, {"time": np.zeros((2, 2))}, {"a": ["b"]}]
    for wrong in (*bad, "a\0b", "no such file"):
        with pytest.raises(durcast.Error):
            function(wrong)


def test_a_frame_without_rows_is_as_a_file_without_any(ticks):
    assert len(durcast.run(ticks[:0]).forecasts.to_pandas()) == 0
    assert len(durcast.thin(ticks[:0])) == len(durcast.Engine().push_batch(ticks[:0])) == 0
    with pytest.raises(durcast.DataError, match="too few spells"):
        durcast.fit(ticks[:0])


def test_wrong_keywords_raise(ticks):
    with pytest.raises(TypeError, match="Did you mean 'session'"):
        durcast.run(ticks, sesion=SESSION)
    for wrong in (
        {"sort": "no"},
        {"window": True},
        {"tz": ["UTC"]},
        {"models": 3},
        {"to": object()},
    ):
        with pytest.raises(TypeError):
            durcast.run(ticks, **wrong)
    with pytest.raises(durcast.UsageError, match="empty list"):
        durcast.run(ticks, symbol=[])


def test_a_bad_tick_or_batch_leaves_the_engine_as_it_was(ticks):
    engine = durcast.Engine(session=SESSION)
    now = ticks.time[2000]
    for arguments in ([None], [pd.NaT], [np.datetime64("NaT", "ns")], [3.5], ["soon"], [10**40],
                      [now, "cheap"], [now, float("inf")], [now, 1e30]):  # fmt: skip
        with pytest.raises(durcast.DataError):
            engine.push(*arguments)
    for keywords in ({"side": "left"}, {"bid": 1}, {"symbol": "a\nb"}):
        with pytest.raises(durcast.DataError):
            engine.push(now, **keywords)
    for arguments in ([ticks], [now, [1]], [now, object()], [now, np.ones(2)]):
        with pytest.raises(TypeError):
            engine.push(*arguments)
    with pytest.raises(durcast.DataError, match="row 3001"):
        engine.push_batch(ticks.assign(price=ticks.price.mask(ticks.index == 3000, "x")))
    assert_same(engine.push_batch(ticks), durcast.run(ticks, session=SESSION))


def test_wrong_values_for_a_distribution_raise(ticks):
    forecast = durcast.Engine(session=SESSION).push_batch(ticks[:9])[-1]
    for wrong in (None, "1", [None], [[1]], np.array(["1"]), 1j):
        with pytest.raises(TypeError):
            forecast.cdf(wrong)
    for call in (
        lambda: forecast.quantile(95),
        lambda: forecast.after(-1),
        lambda: forecast.after([1, 2]).cdf([1, 2, 3]),
    ):
        with pytest.raises(durcast.UsageError):
            call()


def test_objects_that_were_never_set_up_raise():
    with pytest.raises(ValueError, match="PyCapsule"):
        durcast.Forecast(None).cdf(1)
    with pytest.raises(AttributeError):
        durcast.Engine.__new__(durcast.Engine).push(1)
    engine = durcast.Engine()
    engine.push("2024-01-02 10:00:00")
    *state, snapshot = engine.__getstate__()
    with pytest.raises(durcast.DataError):
        engine.__setstate__((*state, snapshot[:-9]))


def test_threads_take_turns_on_one_engine(ticks):
    engine = durcast.Engine(session=SESSION)

    def work(symbol):
        own = ticks.assign(symbol=symbol)
        made = [f for row in own[:1000].to_dict("records") for f in engine.push(**row)]
        for start in range(1000, len(own), 250):
            made += engine.push_batch(own[start : start + 250])
            assert len(engine.diagnostics) > 0
        return [forecast.pit for forecast in made]

    with ThreadPoolExecutor(4) as pool:
        for symbol, pits in zip("ABCD", pool.map(work, "ABCD"), strict=True):
            assert (
                pits == durcast.run(ticks.assign(symbol=symbol), session=SESSION).forecasts["pit"]
            )


def test_an_engine_refuses_a_call_from_within_its_own():
    engine = durcast.Engine(stream="volume:100")
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        warnings.showwarning = lambda *arguments: engine.finish()
        with pytest.raises(durcast.UsageError, match="middle of another call"):
            engine.push("2024-01-02 10:00:00", 10)


def test_other_threads_run_during_long_work(tmp_path):
    """The run cannot end until this thread has fed it."""
    done = script(
        """
import os, threading, durcast
os.mkfifo("pipe")
thread = threading.Thread(target=lambda: print(len(durcast.run("pipe"))))
thread.start()
with open("pipe", "w") as pipe:
    print("time\\n1700000000\\n1700000001", file=pipe)
thread.join()
""",
        cwd=tmp_path,
    )
    assert (done.returncode, done.stdout) == (0, "1\n")


ENDLESS = {
    "run": "durcast.run(ticks, speed=1e-3, progress=True)",
    "simulate": "durcast.simulate(n=10**9, mean='1ms', output='/dev/null', progress=True)",
    "backtest": "durcast.backtest(ticks, model='scd/gamma', walk_forward=500, progress=True)",
}


@pytest.mark.parametrize("work", ENDLESS)
def test_long_work_shows_progress_and_stops_on_ctrl_c(work):
    source = f"""
import signal, durcast
signal.signal(signal.SIGINT, signal.default_int_handler)
ticks = durcast.simulate(n=9000, mean="1s")
try:
    {ENDLESS[work]}
except KeyboardInterrupt:
    print("stopped", len(durcast.thin(ticks)))
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", source], **pipes) as child:
        watchdog = threading.Timer(120, child.kill)
        watchdog.start()
        shown = child.stderr.read(12)
        child.send_signal(signal.SIGINT)
        printed, _ = child.communicate()
        watchdog.cancel()
    assert re.match(rb"\r(Forecasting|Simulating|Fitting)", shown)
    assert (child.returncode, printed) == (0, b"stopped 9000\n")


def test_python_exits_cleanly_in_the_middle_of_work():
    done = script("""
import os, threading, time, durcast
ticks = durcast.simulate(n=20000, mean="1s")
engine = durcast.Engine()
def forever(work):
    while True:
        work()
for work in (lambda: durcast.run(ticks), lambda: engine.push_batch(ticks)):
    threading.Thread(target=forever, args=[work], daemon=True).start()
unread = durcast.stream(ticks)
next(unread)
time.sleep(0.2)
""")
    assert done.returncode == 0, done.stderr


def test_a_forked_child_does_not_wait_for_its_parents_run():
    done = script("""
import os, sys, durcast
live = durcast.stream(durcast.simulate(n=20000, mean="1s"))
next(live)
if os.fork() == 0:
    sys.exit(7)
print(os.waitstatus_to_exitcode(os.wait()[1]), 1 + len(list(live)))
""")
    assert (done.returncode, done.stdout) == (0, "7 20000\n")


def test_no_other_library_is_needed():
    done = script("""
import sys
sys.modules.update(dict.fromkeys(["numpy", "pandas", "polars", "pyarrow"]))
import durcast
ticks = {"time": [1700000000, 1700000002, 1700000005], "price": [1.5, 1.6, 1.7]}
forecast = durcast.Engine().push_batch(ticks)[0]
print(durcast.run(ticks).forecasts["duration"], len(forecast.cdf([1, 2])))
""")
    assert done.stdout == "[2.0, 3.0] 2\n", done.stderr
