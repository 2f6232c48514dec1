"""report.html, in a real browser."""

import json
import os
import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select

from tests.helpers import ROOT, played_sets, summary

NASTY = "</script><img src=x onerror=alert(1)><b>%{y}&amp;"


def data_of(page):
    return json.loads(
        re.search(r'type="application/json">(.*?)</script>', Path(page).read_text())[1]
    )


@pytest.fixture(scope="module")
def browser():
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver):
        pytest.skip("the report is not tested in a browser: install chromium and chromium-driver")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync" + " no-sandbox" * (os.geteuid() == 0)
    for flag in flags.split():
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as opened:
        yield opened


def curves(browser):
    """For each panel, each curve's colour, line style and last value."""
    return browser.execute_script(
        "return [...document.querySelectorAll('#panels .js-plotly-plot')].map(plot =>"
        " plot.data.filter(t => !t.fill).map(t => [t.line.color, t.line.dash, t.y.at(-1)]))"
    )


def test_filtering_and_comparing(browser, cli):
    words = ("algo=doagd,dbagd", "delay=0,50", "step_scale=1,0.5", "rounds=900", "repeats=2")
    cli("-m", *words, "out=s")
    assert cli("report", "s").out == "s/report.html\n"
    browser.set_window_size(1300, 900)
    browser.get(Path("s/report.html").absolute().as_uri())
    panels, table = curves(browser), pd.read_csv("s/sweep.csv")
    assert [len({(colour, dash) for colour, dash, _ in panel}) for panel in panels] == [4, 4]
    drawn = sorted(last for panel in panels for *_, last in panel)
    assert drawn == pytest.approx(sorted(table.final_regret), rel=1e-3)

    browser.find_element(By.XPATH, "//button[.='dbagd']").click()
    Select(browser.find_element(By.ID, "colour")).select_by_value("delay")
    Select(browser.find_element(By.ID, "split")).select_by_value("step_scale")
    assert [len({colour for colour, *_ in panel}) for panel in curves(browser)] == [2, 2]
    assert "algo=doagd" in browser.find_element(By.ID, "command").text
    assert len(browser.find_elements(By.CSS_SELECTOR, "tbody tr")) == 8

    browser.set_window_size(380, 800)
    browser.refresh()
    assert browser.execute_script("return document.body.scrollWidth <= innerWidth")
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []
    assert browser.get_log("browser") == []


def test_names_stay_text(browser, cli):
    rows = [[1, 5, 1], [2, 3, 2], [3, 8, 3]]
    pd.DataFrame(rows, columns=[NASTY, "b", "y"]).to_csv("t.csv", index=False)
    words = ("adversary=regression", "adversary.path=t.csv", f"adversary.target=y,{NASTY}")
    assert cli("-m", *words, "rounds=9", "out=<i>").code == cli("report", "<i>").code == 0
    browser.get(Path("<i>/report.html").absolute().as_uri())
    Select(browser.find_element(By.ID, "run")).select_by_visible_text("adversary.target=y")
    for place in ("h1", "#filters", "#key", "#tables", "#plays"):
        text = browser.find_element(By.CSS_SELECTOR, place).get_attribute("textContent")
        assert ("<i>" if place == "h1" else NASTY) in text
    assert browser.find_elements(By.CSS_SELECTOR, "img, i") == []
    assert browser.get_log("browser") == []


def test_the_plays_and_a_moving_comparator(cli):
    cli("adversary.move_every=30", "comparator_every=30", "rounds=60", "out=run")
    cli("report", "run")
    (shown,), sets = data_of("run/report.html")["runs"], played_sets(pd.read_csv("run/regret.csv"))
    assert shown["played"] == ["".join("09"[j in S] for S in sets) for j in range(10)]
    assert shown["compared"][1:3] == ["9" * 30 + "0" * 30, "0" * 30 + "9" * 30]


@pytest.mark.parametrize(
    "words",
    [
        "algo=dbagd algo.q=0.3 schedule=heavy_tail delay=9 init=0.25 comparator=[1,2] seed=4",
        "adversary=regression lipschitz=1 'adversary.path=a b.csv' 'adversary.exclude=[x y]'",
        'schedule=mine.wait \'schedule.how={a:[1.0,"2","x, y"]}\'',
        "-cd my algo=timid",
    ],
)
def test_the_command_repeats_the_run(words, cli):
    Path("a b.csv").write_text("x y,z,w\n1,5,2\n2,3,4\n3,8,5\n")
    Path("mine.py").write_text("def wait(t, how): return len(repr(how))")
    Path("my/algo").mkdir(parents=True)
    Path("my/algo/timid.yaml").write_text("defaults: [dbagd, _self_]\nq: 0.1\n")
    assert cli(*shlex.split(words), "rounds=99", "out=run").code == cli("report", "run").code == 0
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


def test_a_leaderboard_opens_on_its_standing_and_hides_nothing_unsaid(browser, cli):
    words = ("algo=doagd,adaptive,challenger", "adversary=random_signs", "adversary.block=50,99")
    words += ("delay=0,9", "step_scale=1,1.001", "rounds=900", "repeats=2", "hydra/launcher=basic")
    cli("leaderboard", *words, "out=b")
    browser.set_window_size(390, 800)
    browser.get(Path("b/report.html").absolute().as_uri())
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
    browser.find_element(By.ID, "log").click()
    assert "hides all or part of" in browser.find_element(By.CSS_SELECTOR, "#panels .notice").text
    assert browser.get_log("browser") == []
