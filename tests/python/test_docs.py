import re

import pytest

from support import ROOT, script


@pytest.mark.parametrize(
    ("page", "expected"),
    [
        ("README.md", r"median wait \d.* s more\nseconds to trade .* median \d"),
        ("docs/python.md", r"trade 0\.\d+ \[0\."),
        ("docs/outlook.md", r"90% sure to have traded within \d"),
    ],
)
def test_the_examples_run(page, expected, tmp_path):
    blocks = re.findall(r"^```python\n(.*?)^```", (ROOT / page).read_text(), re.S | re.M)
    done = script("\n".join(blocks), cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert re.search(expected, done.stdout)
