"""The text of report.html, and the command and function that write it."""

import re
import subprocess
import sys
import tracemalloc
from html.parser import HTMLParser

import pandas as pd
import pytest
from hypothesis import given, strategies as st

import gpujump as gj
from gpujump.cli.main import main
from gpujump.report import payload, render, write_report
from gpujump.report.markup import tag
from tests.report import scans


class Parsed(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.tags, self.attributes, self.text = [], [], ""
        self.feed(page)

    def handle_starttag(self, name, attributes):
        self.tags.append(name)
        self.attributes += attributes

    def handle_data(self, text):
        if self.lasttag not in ("script", "style"):
            self.text += text


def test_every_section_is_there_and_nothing_is_fetched():
    text = render(scans.planted())
    attributes = Parsed(text).attributes
    ids = [value for name, value in attributes if name == "id"]
    links = [value for name, value in attributes if name in ("href", "src")]
    sections = "over-time heat-map largest-jumps largest-cojumps periodicity signature agreement"
    sections += " quality market overnight forecast data-repairs"
    assert set(sections.split()) <= set(ids) and len(set(ids)) == len(ids)
    assert all(link[0] == "#" and link[1:] in ids for link in links)
    assert re.findall(r"https?://[^\"]+", text) == ["http://www.w3.org/2000/svg"]


def test_it_says_what_chance_would_give():
    result = scans.planted()
    text, flagged = Parsed(render(result)).text, result.daily["jump"].sum()
    assert "Chance alone would flag about 4.2 of the 418 asset-days tested" in text
    assert f"flagged {flagged}, more than chance explains" in text
    assert f"up to about {4.18 / flagged:.0%} of them to be false alarms" in text


def rows(page, table):
    """The text of each cell of a table."""
    body = re.search(rf'<table id="{table}">.*?<tbody>(.*?)</tbody>', page)[1]
    cells = (re.findall("<td.*?</td>", row) for row in body.split("</tr>")[:-1])
    return [[Parsed(cell).text for cell in row] for row in cells]


def test_a_desk_reads_what_happened():
    result = scans.desk()
    page = render(result)
    jumps, text = [row[:4] for row in rows(page, "jumps")], Parsed(page).text
    assert jumps[0] == ["S01", "2024-02-06 10:00 Takeover bid", "+5.00%", "own"]
    assert jumps[1][:2] + jumps[1][3:] == ["S13", "2024-03-28 14:00 Rate decision", "own"]
    assert sum(row[3] == "market" for row in jumps if "Rate" in row[1]) == 12
    assert [row[0] for row in jumps if "suspect" in row[3]] == ["S07", "S07"]
    assert rows(page, "market-jumps")[0][::2] == ["2024-03-28 14:00 Rate decision", "12 of 14"]
    assert rows(page, "gaps")[0][:3] == ["S04", "2024-03-14 Earnings", "+15.00%"]
    cojumps = [row[:2] + row[3:4] for row in rows(page, "cojumps")]
    assert cojumps[0] == ["2024-03-28 14:00 Rate decision", "13 of 14", "market"]
    assert ["2024-02-29 12:00", "0 of 14", "market"] in cojumps
    assert rows(page, "repairs")[0][:4] == ["S08", "2024-03-07 10:30:00", "missing price", "0"]
    latest = result.jumps.loc[result.jumps["date"] == "2024-05-08", "symbol"].tolist()
    said = (
        f"Latest date, 2024-05-08. {len(latest)} of 14 tested symbols jumped: {', '.join(latest)}."
    )
    assert "S06" in latest and said in text
    assert rows(page, "splits") == [["S05", "2024-04-04", "-69.31%", "0.500"]]
    assert "Largest moves. S04 +15.00% at the open of 2024-03-14 (Earnings)S01 +5.00%" in text
    assert "The market is a robust mean of the symbols" in text and "However correlated" in text


def test_the_fed_press_conference_is_one_market_event(shared_data):
    events = pd.DataFrame({"time": ["2025-10-29 14:30"], "label": ["Fed"]})
    page = render(scans.scan(shared_data / "equities", ["rv"], events=events))
    (when, _, followers, _), *others = [
        row for row in rows(page, "market-jumps") if "Fed" in row[0]
    ]
    assert (when, others) == ("2025-10-29 14:35 Fed", []) and int(followers.split()[0]) >= 9
    assert rows(page, "gaps")[0][:2] == ["INTC", "2025-09-18"]


def test_results_of_version_1(tmp_path):
    old = render(scans.version_1(tmp_path / "old"))
    appended = render(scans.version_1_appended(tmp_path / "appended"))
    assert Parsed(old).text.count("did not look for this") == 3
    for page in (old, appended):
        assert rows(page, "jumps")[0][:3] == ["S03", "2024-03-07 10:35", "+3.30%"]
        assert "than independent ones would" in page
        assert not re.search(r"\b(nan|inf|None)\b", Parsed(page).text)


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("one day", ["Price jumps in AAA", "0.01 flags, on average", "this scan has one"]),
        ("one day", ["--market SYMBOL", "No night could be tested", "too little recent history"]),
        ("crosses zero", ["the price crossed zero"]),
        ("a calm market", ["The market is AAA. It never jumped", "A jump beta takes a jump"]),
        ("the market alone", ["It jumped once", "1 of 1"]),
        ("no jumps", ["flagged none", "No jump was found", "No cojump", "Only one test"]),
        ("all flat", ["No asset-day could be tested", "the price never moved"]),
        ("infinity and gaps", ["a return is infinite"]),
    ],
)
def test_unusual_scans_are_explained(case, words):
    text = Parsed(render(scans.UNUSUAL[case]())).text
    assert [phrase for phrase in words if phrase not in text] == []
    assert not re.search(r"\b(nan|inf|None)\b", text)


def test_users_text_makes_no_markup():
    page = Parsed(render(scans.awkward()).encode().decode())
    assert page.tags.count("script") == Parsed(render(scans.planted())).tags.count("script")
    assert "img" not in page.tags and scans.AWKWARD[0] + scans.AWKWARD[1] in page.text
    assert "\u202e" not in page.text and "long" * 20 not in page.text


@given(st.text(st.sampled_from("<>&\"'/=; ab#!-"), max_size=30))
def test_any_text_comes_back_as_it_went_in(text):
    parsed = Parsed(tag("p", text, title=text))
    assert (parsed.tags, parsed.attributes, parsed.text) == (["p"], [("title", text)], text)


def test_five_million_asset_days_fit_in_size_and_memory():
    result = scans.huge()
    tracemalloc.start()
    page = render(result)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(page.encode()) < 10e6 and peak < 40e6
    assert Parsed(page).tags.count("tr") < 450


def test_a_larger_map_keeps_the_latest_dates_and_says_so(monkeypatch):
    monkeypatch.setattr(payload, "MOST_CELLS", 6 * 50)
    assert "Only the latest 50 dates" in Parsed(render(scans.planted())).text


@pytest.fixture
def saved(tmp_path):
    scans.panel_of(scans.planted_returns()).save(tmp_path / "panel.npz")
    return str(tmp_path / "panel.npz")


def test_the_command_rebuilds_the_page_of_a_scan(saved, tmp_path, capsys):
    out = tmp_path / "out"
    assert main(["scan", saved, "--out", str(out)]) == 0
    first = (out / "report.html").read_bytes()
    (out / "report.html").unlink()
    assert main(["report", str(out)]) == 0
    assert capsys.readouterr().out.endswith("report.html\n")
    assert (out / "report.html").read_bytes() == first
    assert main(["report", str(out), "--out", str(tmp_path / "copy.html")]) == 0
    assert (tmp_path / "copy.html").read_bytes() == first
    assert main(["scan", saved, "--out", str(out), "--no-report"]) == 0
    assert not (out / "report.html").exists()


def test_the_page_of_an_append_covers_every_day(tmp_path):
    panel = scans.panel_of(scans.planted_returns())
    scans.scan(panel.select(end=scans.DATES[64]), out=tmp_path / "out")
    result = scans.scan(panel, out=tmp_path / "out", append=True)
    assert write_report(result).endswith("report.html")
    text = Parsed((tmp_path / "out/report.html").read_text(encoding="utf-8")).text
    assert f"{scans.DATES[0]} to {scans.DATES[-1]}: 420 asset-days" in text


def test_the_page_says_what_an_append_revised(tmp_path):
    returns, options = scans.planted_returns()[:2, :6], {"out": tmp_path / "out", "causal": True}
    scans.scan(scans.panel_of(returns), ["rv"], **options)
    returns[1, 3, 6] = 0
    result = scans.scan(scans.panel_of(returns), ["rv"], append=True, **options)
    assert "from 2024-02-06 on; 1 jump withdrawn" in Parsed(render(result)).text


def test_bad_requests_are_refused(tmp_path, capsys):
    assert main(["report", str(tmp_path)]) == 2
    assert "not the result of a scan" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []
    with pytest.raises(gj.InputError, match="has no folder"):
        write_report(scans.planted())
    with pytest.raises(gj.InputError, match="is a folder"):
        write_report(scans.planted(), tmp_path)
    with pytest.raises(gj.InputError, match="not a DataFrame"):
        write_report(scans.planted().daily)


def test_the_page_needs_neither_matplotlib_nor_scipy(tmp_path):
    scans.scan(scans.panel_of(scans.planted_returns()), ["rv"], out=tmp_path / "out")
    script = f"""
import sys
sys.modules["matplotlib"] = sys.modules["scipy"] = None
from gpujump.cli.main import main
from gpujump import load, plots
main(["report", {str(tmp_path / "out")!r}])
plots.heat_map(load({str(tmp_path / "out")!r}))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (tmp_path / "out/report.html").exists()
    assert done.stderr.strip().endswith("needs matplotlib: pip install matplotlib")
