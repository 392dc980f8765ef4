"""report.html in headless Chromium, offline, at desktop and phone width."""

import os
import shutil
from contextlib import contextmanager

import pytest

from gpujump.report import write_report
from tests.report import scans

DESKTOP, PHONE = 1280, 360
FIGURES = ["share", "heat", "jump-path", "cojump-paths", "profile", "jump-times", "volatility"]
FIGURES += ["market-line", "market-paths", "beta-plot", "gap-dates", "outlook"]


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        program = None
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Chromium and playwright")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture(scope="module")
def opened(browser, tmp_path_factory):
    """Opens a result's page, and fails on any error, overflow, or request but for the file."""
    page = browser.new_page(offline=True)
    page.set_default_timeout(30_000)  # a busy machine is no failure
    problems, requests = [], []
    page.on("pageerror", lambda error: problems.append(error))
    page.on("console", lambda message: problems.append(message.text))
    page.on("request", lambda request: requests.append(request.url))

    @contextmanager
    def open_page(result, width=DESKTOP):
        path = tmp_path_factory.mktemp("page") / "report.html"
        write_report(result, path)
        del problems[:], requests[:]
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(path.as_uri())
        page.locator("body[data-drawn]").wait_for()
        yield page
        assert (problems, requests) == ([], [path.as_uri()])
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        assert "NaN" not in page.locator("main").inner_html()

    return open_page


def column(page, table, number):
    return page.locator(f"#{table} td:nth-child({number})").all_text_contents()


def point_at(page, x, y):
    """Moves the mouse over the heat map, by shares of its size, and gives the tooltip's lines."""
    canvas = page.locator("#heat canvas")
    box = canvas.bounding_box()
    canvas.hover(position={"x": x * box["width"], "y": y * box["height"]})
    return page.locator("#tooltip > *").all_text_contents()


@pytest.mark.parametrize("width", [DESKTOP, PHONE])
def test_every_chart_is_drawn_and_fits(opened, width):
    with opened(scans.desk(), width) as page:
        for name in FIGURES:
            box = page.locator(f"#{name} .plot svg").bounding_box()
            assert box["width"] > 280 and box["x"] + box["width"] <= width, name
            assert page.locator(f"#{name} svg text").count() >= 5, name
        assert page.locator("#cojump-paths path.leap.up").count() == 1
        assert page.locator("#market-line text.label").all_text_contents() == ["Rate decision"]
        assert page.locator("#gap-dates text.label").first.text_content() == "S04"
        assert page.evaluate(
            "[...document.querySelectorAll('.table')].every(t => t.scrollWidth <= t.clientWidth)"
        )


def test_a_chosen_row_explains_itself(opened):
    with opened(scans.desk()) as page:
        caption = page.locator("#jump-path figcaption")
        assert caption.locator("b").text_content() == "S01 +5.00%: Takeover bid"
        assert page.locator("#jump-path path.band").bounding_box()["width"] > 300
        page.locator("#largest-jumps").get_by_text("Show all").click()
        page.locator("#jumps .suspect").first.click()
        assert "may be an error in the data" in caption.text_content()
        page.locator("#cojumps").get_by_text("2024-02-29 12:00").click()
        page.set_viewport_size({"width": 1100, "height": 800})
        assert page.locator("#cojump-paths b").text_content().startswith("A common move of +0.")
        assert page.locator("#cojump-paths .plot").text_content().startswith("No symbol shows")
        for table, figure in (("betas", "beta-plot"), ("forecasts", "outlook")):
            page.locator(f"#{table} tbody tr").nth(3).click()
            assert column(page, table, 1)[3] in page.locator(f"#{figure} figcaption").text_content()


def test_old_and_new_rows_draw_together(opened, tmp_path):
    with opened(scans.version_1_appended(tmp_path / "out")) as page:
        assert page.locator("#jump-path path.leap").count() == 1
        assert "Spot volatility" not in page.locator("#jump-path").text_content()


def test_tables_sort_and_rows_show_their_day(opened):
    result = scans.planted()
    with opened(result) as page:
        caption = page.locator("#jump-path figcaption")
        assert caption.text_content().startswith("BBB +5.00%2024-02-06 10:00-10:05")
        returns = [f"{value:+.2%}" for value in sorted(result.jumps["return"])]
        for expected in (returns[::-1], returns):
            page.locator("#jumps th").get_by_text("Return").click()
            assert column(page, "jumps", 3) == expected
        page.locator("#jumps tbody tr").first.click()
        assert "-2.00%2024-03-28 14:00-14:05" in caption.text_content()
        page.keyboard.press("ArrowDown")
        assert caption.text_content().startswith(column(page, "jumps", 1)[1])
        page.locator("#jumps th").get_by_text("Symbol").click()
        assert column(page, "jumps", 1) == sorted(result.jumps["symbol"])
        assert page.locator("#jumps tbody tr:visible").count() == 12
        page.locator("#largest-jumps").get_by_text("Show all").click()
        assert page.locator("#jumps tbody tr:visible").count() == len(result.jumps)


def test_the_heat_map_knows_each_day(opened):
    with opened(scans.planted()) as page:
        page.get_by_label("Order of symbols").select_option("By name")
        assert point_at(page, 3.5 / 70, 1.5 / 6) == ["BBB", "2024-02-06", "Jump"]
        assert point_at(page, 2.5 / 70, 1.5 / 6) == ["BBB", "2024-02-05", "No jump"]
        assert point_at(page, 10.5 / 70, 5.5 / 6) == ["FFF", "2024-02-15", "Could not be tested"]
        page.get_by_label("Find symbols").fill("ccc, ee")
        assert page.locator("#heat text").all_text_contents()[:2] == ["CCC", "EEE"]
        page.get_by_label("Find symbols").fill("none such")
        assert page.locator("#heat figcaption").text_content() == "No symbol matches."


def test_a_huge_map_zooms_down_to_single_days(opened):
    result = scans.huge()
    with opened(result, PHONE) as page:
        caption = page.locator("#heat figcaption")
        assert "A cell is 46 symbols" in caption.text_content()
        for _ in range(3):
            page.locator("#heat canvas").click()
        symbol, date, outcome = point_at(page, 0.31, 0.71)
        stored = result._overview.outcomes[
            int(symbol[1:]), result._overview.dates.keys.astype(str) == date
        ]
        assert outcome == ["No data", "Could not be tested", "No jump", "Jump"][stored.item()]
        page.get_by_text("Zoom out").click()
        assert "A cell is" in caption.text_content()


def test_users_text_stays_text(opened):
    with opened(scans.awkward(), PHONE) as page:
        assert page.title() == "Price jumps in 6 symbols"
        assert page.locator("#jump-path b").text_content() == f"{scans.AWKWARD[1]} +5.00%"
        assert point_at(page, 0.5, 0.01)[0] == scans.AWKWARD[2]
        for place in ("#market-paths b", "#cojump-paths b", "#gaps", "#jumps"):
            assert scans.AWKWARD[0] in page.locator(place).text_content()
        assert page.locator("img").count() == 0


@pytest.mark.parametrize("case", scans.UNUSUAL)
def test_unusual_scans_draw(opened, case):
    with opened(scans.UNUSUAL[case](), PHONE) as page:
        assert page.locator("#heat canvas").is_visible()
        assert page.locator(".plot:empty").count() == 0
