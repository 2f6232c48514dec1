"""report.html, in a real browser."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select

from nsm_bench.analysis.looks import BUILT_IN_LOOKS
from tests.helpers import ROOT, played_sets, summary
from tests.studies.report.browsing import (
    FIRST_PANEL,
    curves,
    finals,
    open_report,
    press,
    saved_picture,
)

pytestmark = pytest.mark.usefixtures("only_laid_out")

HTML_IN_A_NAME = "</script><img src=x onerror=alert(1)><b>%{y}&amp;"


def data_of(page):
    return json.loads(
        re.search(r'type="application/json">(.*?)</script>', Path(page).read_text())[1]
    )


def test_filtering_and_comparing(browser, cli):
    args = ("algo=doagd,dbagd", "delay=0,50", "step_scale=1,0.5", "rounds=900", "repeats=2")
    cli("-m", *args, "out=s")
    assert cli("report", "s").out == "s/report.html\n"
    open_report(browser, "s")
    panels, table = curves(browser), pd.read_csv("s/sweep.csv")
    assert [len({(colour, dash) for colour, dash, _ in panel}) for panel in panels] == [4, 4]
    drawn = sorted(last for panel in panels for *_, last in panel)
    assert drawn == pytest.approx(sorted(table.final_regret), rel=1e-3)

    browser.find_element(By.XPATH, "//button[.='dbagd']").click()
    Select(browser.find_element(By.ID, "colour")).select_by_value("delay")
    Select(browser.find_element(By.ID, "split")).select_by_value("step_scale")
    assert [len({colour for colour, *_ in panel}) for panel in curves(browser)] == [2, 2]
    assert "algo=doagd" in browser.find_element(By.ID, "command").text
    assert len(browser.find_elements(By.CSS_SELECTOR, "tbody tr")) == 4

    browser.set_window_size(380, 800)
    browser.refresh()
    assert browser.execute_script("return document.body.scrollWidth <= innerWidth")
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []


def test_names_stay_text(browser, cli):
    rows = [[1, 5, 1], [2, 3, 2], [3, 8, 3]]
    pd.DataFrame(rows, columns=[HTML_IN_A_NAME, "b", "y"]).to_csv("t.csv", index=False)
    args = ("adversary=regression", "adversary.path=t.csv", f"adversary.target=y,{HTML_IN_A_NAME}")
    assert cli("-m", *args, "rounds=9", "out=<i>").code == cli("report", "<i>").code == 0
    open_report(browser, "<i>")
    Select(browser.find_element(By.ID, "run")).select_by_visible_text("adversary.target=y")
    for place in ("h1", "#filters", "#key", "#finals", "#plays"):
        text = browser.find_element(By.CSS_SELECTOR, place).get_attribute("textContent")
        assert ("<i>" if place == "h1" else HTML_IN_A_NAME) in text
    assert browser.find_elements(By.CSS_SELECTOR, "img, i") == []


def test_the_heat_map_shows_the_played_sets_and_a_moving_comparator(cli):
    cli("adversary.move_every=30", "comparator_every=30", "rounds=60", "out=run")
    cli("report", "run")
    (shown,), sets = data_of("run/report.html")["runs"], played_sets(pd.read_csv("run/regret.csv"))
    assert shown["played"] == [[100 * (j in S) for S in sets] for j in range(10)]
    assert shown["compared"][1:3] == ["1" * 30 + "0" * 30, "0" * 30 + "1" * 30]


@pytest.fixture
def page(browser, cli):
    args = ("algo=oagd,doagd,dbagd", "delay=1000,500", "adversary.k=2,11", "rounds=2500")
    cli("-m", *args, "repeats=2", "out=s")
    assert cli("report", "s").code == 0
    open_report(browser, "s")
    return pd.read_csv("s/sweep.csv").dropna(subset="final_regret").set_index(["algo", "delay"])


def test_the_report_opens_on_the_final_values_under_the_filters(page, browser):
    assert browser.find_element(By.ID, "finals").location["y"] < 300
    assert finals(browser).delay.tolist() == ["0", "500", "1000", "500", "1000"]
    for row in finals(browser).itertuples():
        shown, stored = map(float, row.Regret.split(" ± ")), page.loc[row.algo, int(row.delay)]
        rounding = max(0.51, 0.051 * stored.ci95)  # the interval is shown with two digits
        assert list(shown) == pytest.approx([stored.final_regret, stored.ci95], abs=rounding)
    assert "adversary.k=11 is not allowed" in browser.find_element(By.ID, "absent").text
    titles = [title.text for title in browser.find_elements(By.CSS_SELECTOR, "#panels h3")]
    assert titles == ["delay=500", "delay=1000"] and list(map(len, curves(browser))) == [3, 3]
    assert "oagd (no delay)" in browser.find_element(By.ID, "key").text
    plots = "[...document.querySelectorAll('#panels .js-plotly-plot')]"
    first, second = browser.execute_script(f"return {plots}.map(plot => plot.layout.yaxis.range)")
    assert first == second

    press(browser, "0")
    colours = [colour for colour, *_ in curves(browser)[0]]
    assert colours == [BUILT_IN_LOOKS[algo][0] for algo in ("doagd", "dbagd")]
    assert set(finals(browser).algo) == {"doagd", "dbagd"}
    assert browser.switch_to.active_element.text == "0"
    assert "To see algo=oagd, also select delay=0." in browser.find_element(By.ID, "left-out").text


def test_a_saved_picture_stands_alone_and_the_shares_are_the_runs_own(page, browser):
    _, picture = saved_picture(browser, FIRST_PANEL)
    for text in (
        "s, delay=500",
        "algo=dbagd",
        "algo=oagd (no delay)",
        "rounds=2500",
        "2 seeds",
        "95% intervals",
        "Round",
    ):
        assert text in picture
    shares = browser.execute_script("return document.getElementById('plays').data[0].z")
    sets = played_sets(pd.read_csv(f"s/{page.folder['oagd', 0]}/regret.csv"))
    spans = [sets[first : first + 25] for first in range(0, 2500, 25)]
    assert shares == [[sum(j in S for S in span) / 25 for span in spans] for j in range(10)]


@pytest.mark.slow
@pytest.mark.parametrize(
    "args",
    [
        "algo=dbagd algo.q=0.3 schedule=heavy_tail delay=9 init=0.25 comparator=[1,2] seed=4",
        "adversary=regression lipschitz=1 'adversary.path=a b.csv' 'adversary.exclude=[x y]'",
        'schedule=mine.wait \'schedule.how={a:[1.0,"2","x, y"]}\'',
        "-cd my algo=timid",
    ],
)
def test_the_command_repeats_the_run(args, cli):
    Path("a b.csv").write_text("x y,z,w\n1,5,2\n2,3,4\n3,8,5\n")
    Path("mine.py").write_text("def wait(t, how): return len(repr(how))")
    Path("my/algo").mkdir(parents=True)
    Path("my/algo/timid.yaml").write_text("defaults: [dbagd, _self_]\nq: 0.1\n")
    assert cli(*shlex.split(args), "rounds=99", "out=run").code == cli("report", "run").code == 0
    command = shlex.split(data_of("run/report.html")["runs"][0]["command"])
    assert cli(*command[3:], "out=again").code == 0
    assert summary("again")["config"] == summary("run")["config"]
    assert Path("again/regret.csv").read_bytes() == Path("run/regret.csv").read_bytes()


def test_runs_stored_in_format_1(cli):
    for name in ("format_1", "format_1_sweep"):
        shutil.copytree(ROOT / "tests" / "stored" / name, Path("old", name))
    assert cli("report", "old", "--out", "old.html").code == 0
    shutil.rmtree("old")
    assert len(data_of("old.html")["runs"]) == 5
    assert "no finished run" in cli("report", ".").err


def test_a_leaderboard_opens_on_its_ranking_and_says_what_it_hides(browser, cli):
    args = ("algo=doagd,adaptive,challenger", "adversary=random_signs", "adversary.block=50,99")
    args += ("delay=0,9", "step_scale=1,1.001", "rounds=900", "repeats=2", "hydra/launcher=basic")
    cli("leaderboard", *args, "out=b")
    browser.set_window_size(390, 800)
    open_report(browser, "b")
    leader = pd.read_csv("b/scores.csv").algo.iloc[0]
    first = browser.find_element(By.CSS_SELECTOR, "td")
    assert first.text == leader and first.location["y"] < 300
    edges = "[...document.querySelectorAll('td')].map(cell => cell.getBoundingClientRect().right)"
    assert browser.execute_script(f"return Math.max(...{edges}) <= innerWidth")
    plot = "document.querySelector('#panels .js-plotly-plot')"
    assert browser.execute_script(f"return [{plot}.layout.xaxis.type, {plot}.data[1].x[0]]") == [
        "log",
        1,
    ]
    assert "select 18 of the 24 runs" in browser.find_element(By.ID, "left-out").text
    tuned = pd.read_csv("b/entries.csv").settings.dropna()
    assert set(finals(browser)["selected by tuning"]) == {"", *tuned}
    browser.find_element(By.ID, "log").click()
    assert "hides all or part of" in browser.find_element(By.CSS_SELECTOR, "#panels .notice").text
