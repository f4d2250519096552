"""The dashboard in a real browser, across its refreshes."""

import random
import signal
import subprocess
import time

import pytest
from selenium.webdriver.common.by import By

START = 1_700_000_000  # 17:13:20 in New York.
LONG_NAMES = ["1000SHIBUSDC", "1000SHIBUSDT"]
NAMES = [*LONG_NAMES, "AAPL", *(f"S{number:03}" for number in range(150)), "ZZZ", "ГАЗП"]
LISTED = "all('#list a[data-symbol]').map((link) => link.dataset.symbol)"


def trades(name, first, last, mean=1.0):
    draws = random.Random(f"{name} {first}")
    at = START + first
    while (at := at + draws.expovariate(1 / mean)) < START + last:
        yield at, name


@pytest.fixture
def market(live, browser):
    """ZZZ has gone quiet. `refresh` sends more trades, and waits until the list shows them."""
    run = live("--tz", "America/New_York", "--silence-floor", "1h")
    run.send(t for name in NAMES for t in trades(name, 0, 100 if name == "ZZZ" else 280))
    browser.get(run.url)
    browser.until(f"{LISTED}[0] == 'ZZZ'")
    run.now = 280

    def refresh():
        for _ in range(2):
            spells = "one('#list [data-key=AAPL] tr').cells[7].textContent"
            before = browser.js(f"return {spells}")
            run.send(t for name in NAMES[:-2] for t in trades(name, run.now, run.now + 20))
            run.now += 20
            browser.until(f"{spells} != '{before}'")

    run.refresh = refresh
    return run


def test_a_right_click_does_not_freeze_the_page(market, browser):
    browser.js("addEventListener('contextmenu', () => (window.menuOpened = true))")
    x, y = browser.js(
        "const box = one('#list .scroll').getBoundingClientRect();"
        "return [screenX + box.x + 400, screenY + outerHeight - innerHeight + box.y + 80]"
    )
    subprocess.run(["xdotool", "mousemove", str(int(x)), str(int(y)), "click", "3"], check=True)
    try:
        browser.until("window.menuOpened")
        market.refresh()
        market.link.close()
        browser.until("one('#status .state').textContent == 'fault'")
    finally:
        subprocess.run(["xdotool", "mousemove", "5", "990", "click", "1"], check=True)
    assert browser.title.startswith("FAULT")


def test_a_fingers_drag_goes_on_across_a_refresh(market, browser):
    browser.set_width(390)

    def touch(kind, *heights):
        for y in heights or [None]:
            points = [] if y is None else [{"x": 200, "y": y}]
            browser.execute_cdp_cmd(
                "Input.dispatchTouchEvent", {"type": kind, "touchPoints": points}
            )
            time.sleep(0.02)

    browser.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": True})
    bottom = int(browser.js("return one('#list .scroll').getBoundingClientRect().bottom")) - 30
    touch("touchStart", bottom)
    touch("touchMove", *range(bottom, bottom - 100, -10))
    halfway = browser.until("one('#list .scroll').scrollTop")
    market.refresh()
    touch("touchMove", *range(bottom - 100, bottom - 220, -10))
    browser.until(f"one('#list .scroll').scrollTop > {halfway} + 100")
    touch("touchEnd")
    browser.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": False})


def test_a_refresh_keeps_the_focus_the_selection_and_the_scroll(market, browser):
    browser.set_width(390)
    header_height = browser.js("return one('header').offsetHeight")
    selected = browser.js(
        "one('#list [data-symbol=S010]').focus(); one('#list .scroll').scrollTo(120, 300);"
        "getSelection().selectAllChildren(one('.tiles dd')); return String(getSelection())"
    )
    # S020 falls silent meanwhile, and so moves past the rows that stay.
    market.send(t for name in NAMES[:-2] if name != "S020" for t in trades(name, 280, 400))
    browser.until(f"{LISTED}.slice(0, 3).includes('S020') && !one('#held').hidden")
    assert browser.js(
        "const list = one('#list .scroll');"
        "const focused = document.activeElement.dataset.symbol;"
        "return [focused, String(getSelection()), list.scrollLeft, list.scrollTop]"
    ) == ["S010", selected, 120, 300]
    assert browser.js("return one('header').offsetHeight") == header_height
    browser.js("getSelection().empty()")
    browser.until(f"one('#held').hidden && one('.tiles dd').textContent != '{selected}'")


def test_a_phone_shows_each_whole_name_beside_its_wait(market, browser):
    browser.set_width(390)
    assert browser.js(
        """
        const inView = (node) => {
          const range = new Range(), cell = node.getBoundingClientRect();
          range.selectNodeContents(node);
          const text = range.getBoundingClientRect();
          const list = one('#list .scroll').getBoundingClientRect();
          return text.right <= Math.min(cell.right, list.right);
        };
        return all('#list tbody tr').every((row) => inView(row.cells[0]) && inView(row.cells[2]))
          && document.documentElement.scrollWidth <= innerWidth
        """
    )
    assert browser.js("return one('#list tbody tr').cells[2].textContent").endswith(" min")


def test_the_whole_view_is_in_the_address(market, browser):
    browser.find_element(By.ID, "find").send_keys("shib")
    browser.until(f"{LISTED}.length == 2")
    for order in ("ascending", "descending"):
        browser.find_element(By.LINK_TEXT, "Symbol").click()
        browser.until(f"one('#list th').ariaSort == '{order}'")
    link = browser.js("return one('#list [data-symbol$=USDC]').href")
    browser.get("about:blank")
    browser.get(link)
    browser.until("one('#symbol h2 bdi')?.textContent == '1000SHIBUSDC'")
    assert browser.until(f"{LISTED}.length && {LISTED}") == LONG_NAMES[::-1]
    assert browser.find_element(By.ID, "find").get_property("value") == "shib"


def test_a_new_order_is_shown_from_its_top(market, browser):
    browser.js("one('#list .scroll').scrollTop = 900")
    browser.find_element(By.LINK_TEXT, "Lag").click()
    browser.until("one('[aria-sort]').textContent == 'Lag'")
    assert browser.js("return one('#list .scroll').scrollTop") == 0


def test_a_search_ignores_case_and_spaces_and_leaves_the_charts(market, browser):
    for text, found in [("aapl ", ["AAPL"]), ("газ", ["ГАЗП"]), ("none", [])]:
        browser.js(
            "one('#find').value = arguments[0]; one('#find').dispatchEvent(new Event('input'))",
            text,
        )
        browser.until(f"{LISTED}.join() == '{','.join(found)}'")
    browser.until("one('#symbol h2 bdi')?.textContent == 'ZZZ' && all('#symbol figure').length")


def test_a_process_that_hangs_is_noticed_from_anywhere_on_the_page(market, browser):
    browser.set_width(390)
    browser.until("all('#symbol figure').length")
    browser.js("scrollTo(0, 1e6)")
    market.process.send_signal(signal.SIGSTOP)
    browser.until("document.title.startsWith('NOT ANSWERING')")
    assert browser.js("return scrollY > 0 && one('#offline').getBoundingClientRect().top > 0")
    market.process.send_signal(signal.SIGCONT)
    browser.until("one('#offline').hidden")


def test_an_outage_is_shaded_and_its_reason_is_on_the_first_screen(live, browser):
    run = live("--tz", "America/New_York")
    run.send(
        [
            *trades("ON", 0, 7200),
            *trades("DEAD", 0, 2000),
            *trades("OUT", 0, 4800),
            *trades("OUT", 6000, 7200),
        ]
    )
    chart = "one('[data-key^=Rate]')"
    shaded = (
        f"Math.max(...[...{chart}.querySelectorAll('.alarm-mark')].map((m) => m.getBBox().width))"
    )
    browser.get(run.url + "#symbol=OUT&find=ON")
    browser.until(f"one('#status').textContent.includes('2023-11-14 19:13') && {chart}")
    browser.until(f"{shaded} > 300 && {shaded} < 500")
    assert browser.js(f"return {chart}.querySelector('.line').getAttribute('d')").count("M") == 2
    reason = browser.until("one('#alarms [data-key=DEAD]')")
    assert "since 2023-11-14 17:4" in reason.text
    assert "trades have stopped" in reason.text
    assert reason.location["y"] < 400
    assert "in alarm" in browser.title

    reason.find_element(By.TAG_NAME, "a").click()
    browser.until(f"one('#symbol h2 bdi').textContent == 'DEAD' && {shaded} > 900")
    assert not browser.js(
        f"return [...{chart}.querySelectorAll('.end')].some((t) => t.textContent < 0)"
    )


def test_a_clock_is_shown_outside_the_session(live, browser):
    run = live("--tz", "America/New_York", "--session", "09:30-16:00")
    run.send(trades("LATE", 0, 50))
    browser.get(run.url)
    browser.until("/\\d\\d:\\d\\d:\\d\\d in America.New_York/.test(one('#status').textContent)")
