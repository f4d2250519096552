import pytest

import durcast
from support import SESSION, command


@pytest.fixture(scope="session")
def tick_file(tmp_path_factory):
    """Two symbols' trades and quotes, on a millisecond clock."""
    path = tmp_path_factory.mktemp("ticks") / "ticks.csv"
    symbols = ["--symbol", "AAA", "--symbol", "a symbol with a long name"]
    command(
        "simulate", "--session", SESSION, "--resolution", "1ms", "-n", 3000, *symbols, "-o", path
    )
    return path


@pytest.fixture(scope="session")
def ticks():
    """One symbol's, which no test may change."""
    return durcast.simulate(session=SESSION, resolution="1ms", spells=3000).to_pandas()
