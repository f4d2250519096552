"""The reports in a real browser, wide and on a phone."""

import re

import pytest

SCRIPT = "<script>alert(1)</script>"
TICKS = ["t.csv", "--session", "10:00-16:00"]
STREAMS = ["--stream", "trade", "--stream", "price:0.01"]
CHECKS = ["PIT histogram", "Correlogram of the PIT"]
FITTED = [*CHECKS, "QQ plot", "News impact"]
REPORTS = {
    "fit": (
        ["--model", "acd/weibull", "--model", "scd/exponential"],
        "lowest BIC",
        dict.fromkeys([*FITTED, "Hazard against the empirical one"], 8) | {"Daily curve": 4},
    ),
    "backtest": (
        ["--model", "adaptive", "--model", "scd/exponential", "--horizon", "5m"],
        "forecasts best.*beats EWMA in",
        dict.fromkeys([*FITTED, "Hazard", "Forecast fan"], 8)
        | {
            "Forecast against realised volatility": 4,
            "Realised volatility against the forecast wait": 4,
        }
        | {"Forecast and realised volatility through time": 2},
    ),
    "run": (
        ["--horizon", "5m", "-o", "f.csv"],
        "pooled over 2 series: Calibrated",
        dict.fromkeys(CHECKS, 6)
        | {"Forecasts against what happened": 4, "The return over 5 min within its band": 2},
    ),
}


@pytest.mark.parametrize("command", REPORTS)
def test_a_report_opens_with_its_answer_and_can_be_read(command, durcast, browser, tmp_path):
    options, answer, figures = REPORTS[command]
    symbols = ["--symbol", SCRIPT, "--symbol", "B"]
    durcast("simulate", *TICKS[1:], *symbols, "-n", "7000", "--resolution", "10ms", "-o", "t.csv")
    durcast(command, *TICKS, *STREAMS, *options, "--report", "r.html")
    assert not re.search("nan|http", (tmp_path / "r.html").read_text())
    for width in (1200, 390):
        browser.set_width(width)
        browser.get((tmp_path / "r.html").as_uri())
        assert re.search(answer, browser.js("return one('h1 + .answer').textContent"), re.S)
        assert any(SCRIPT in text for text in browser.js("return all('nav a').map((a) => a.text)"))
        titles = browser.js("return all('h4').map((title) => title.textContent)")
        assert {title: titles.count(title) for title in figures} == figures
        faults = browser.js(
            """
            const right = (node) => node.getBoundingClientRect().right;
            const results = all('th').filter((th) => /^(result|calibrated)$/.test(th.textContent));
            return {
              scripts: all('script').length,
              fetched: performance.getEntriesByType('resource').length,
              blank: all('.chart svg').filter((plot) => !plot.getBBox().width).length,
              brokenLinks: all('a').filter((a) => !one(a.hash)).length,
              smallLabels: all('g text').filter((label) => label.getScreenCTM().a < 0.99).length,
              hiddenResults: results.filter((th) => right(th) > innerWidth).length,
              overflow: document.documentElement.scrollWidth > innerWidth,
            }
            """
        )
        assert not any(faults.values()), faults
    if command != "fit":
        assert "4 Jan" in browser.js("return all('.wide text').map((label) => label.textContent)")


def test_a_runs_report_shades_an_outage(durcast, browser, tmp_path):
    durcast(
        "simulate", "-n", "6000", "--mean", "1s", "--model", "constant/exponential", "-o", "all.csv"
    )
    lines = (tmp_path / "all.csv").read_text().splitlines(keepends=True)
    (tmp_path / "t.csv").write_text("".join(lines[:3000] + lines[3200:]))
    durcast("run", "t.csv", "--tz", "Asia/Tokyo", "-o", "f.csv", "--report", "r.html")
    browser.get((tmp_path / "r.html").as_uri())
    assert "1 silence alarm" in browser.js("return one('.answer').textContent")
    assert browser.js("return one('section:last-child td').textContent").startswith(
        "2024-01-01 09:"
    )
    boxes = browser.js("return all('[data-key^=Forecasts] .alarm-mark').map((m) => m.getBBox())")
    assert any(450 < box["x"] < 550 and 20 < box["width"] < 50 for box in boxes)
