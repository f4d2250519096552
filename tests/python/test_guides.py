"""Each guide's commands, in their order and in an empty folder."""

import os
import re
import signal
import socket
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

from support import PROGRAM, ROOT, script


def blocks_of(guide, language):
    text = (ROOT / "docs/guides" / guide).read_text()
    return "\n".join(re.findall(rf"^```{language}\n(.*?)^```", text, re.S | re.M))


def with_free_ports(commands):
    with (
        socket.create_server(("127.0.0.1", 0)) as one,
        socket.create_server(("127.0.0.1", 0)) as other,
    ):
        ports = {"9000": one.getsockname()[1], "8080": other.getsockname()[1]}
    return re.sub(r"\b(9000|8080)\b", lambda found: str(ports[found[0]]), commands)


@pytest.mark.parametrize(
    ("guide", "expected"),
    [
        ("backtest.md", r"log1/gengamma forecasts best.*acd/exponential +no.*\n2024-01-15T14:3"),
        ("monitor.md", r'\nok\n.*silent.*"cause":"silence".*silence alarms? raised'),
        ("paper.md", r"robust LM.*beta +0.800000 +fixed.*\n +volume .*acd/weibull forecasts best"),
    ],
)
def test_a_guide_of_the_command_works(guide, expected, tmp_path):
    path = f"{Path(PROGRAM).parent}:{os.environ['PATH']}"
    with (tmp_path / "transcript").open("a") as transcript:
        shell = subprocess.Popen(
            ["bash", "-ec", with_free_ports(blocks_of(guide, "sh"))],
            cwd=tmp_path, env=os.environ | {"PATH": path, "no_proxy": "*"},
            stdout=transcript, stderr=transcript, start_new_session=True,
        )  # fmt: skip
        try:
            status = shell.wait(300)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)
    printed = (tmp_path / "transcript").read_text()
    assert status == 0, printed
    assert re.search(expected, printed, re.S), printed


def test_the_guide_to_orders_works(tmp_path):
    done = script(blocks_of("order.md", "python"), cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert re.search(r"90% sure within \d+ minutes.*close: 98% sure.*\d% above", done.stdout, re.S)


def test_every_link_of_the_manual_leads_somewhere():
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
        return {re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings}

    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]:
        for name, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text()):
            target = page.parent / name if name else page
            assert target.exists(), (page.name, name)
            assert not anchor or anchor in anchors(target), (page.name, name, anchor)
