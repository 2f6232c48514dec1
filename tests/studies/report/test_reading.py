"""Going back, saving, printing and pointing in report.html, in a real browser."""

import base64
import shlex
import shutil
import subprocess
from pathlib import Path
from urllib.parse import urlencode

import pandas as pd
import pytest
from matplotlib.image import imread
from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select

from tests.helpers import played_sets
from tests.studies.report.browsing import (
    FIRST_PANEL,
    curves,
    edit_address,
    finals,
    open_report,
    press,
    resize_window,
    saved_picture,
    text_of,
    wait_until,
)

pytestmark = pytest.mark.usefixtures("only_laid_out")

STEP_SCALES = [str(scale) for scale in range(101, 131)]


def report_on_sweep(cli, *args):
    assert cli("-m", *args, "hydra/launcher=basic", "out=s").code == cli("report", "s").code == 0


def view(browser):
    menus = browser.execute_script(
        "return [...document.querySelectorAll('select')].map(menu => menu.value)"
    )
    return menus, text_of(browser, "#command"), finals(browser).values.tolist(), curves(browser)


def test_an_address_always_shows_the_same_view(browser, cli):
    report_on_sweep(cli, "algo=doagd,dbagd", "delay=3,7", "rounds=20")
    open_report(browser, "s")
    visited = [(browser.current_url, view(browser))]
    for change in (
        lambda: press(browser, finals(browser).algo[0]),
        lambda: Select(browser.find_element(By.ID, "run")).select_by_index(1),
        lambda: Select(browser.find_element(By.ID, "measure")).select_by_index(3),
        lambda: press(browser, "7"),
        lambda: press(browser, "3"),
    ):
        change()
        assert view(browser) not in [seen for _, seen in visited]
        visited.append((browser.current_url, view(browser)))
    for move, steps in ((browser.back, visited[-2::-1]), (browser.forward, visited[1:])):
        for address, seen in steps:
            move()
            wait_until(
                browser, lambda step=(address, seen): step == (browser.current_url, view(browser))
            )
    address, seen = visited[3]
    browser.get("about:blank")
    browser.get(address)
    assert view(browser) == seen
    browser.get("about:blank")
    browser.back()
    wait_until(browser, lambda: view(browser) == seen)


def test_unknown_values_in_an_address_give_the_initial_view(browser, cli):
    report_on_sweep(cli, "delay=3,7", "step_scale=1,2", "rounds=20")
    open_report(browser, "s")
    initial = view(browser)
    edit_address(browser, "measure=estimation_error&colour=step_scale&split=&run=2")
    assert view(browser) != initial
    edit_address(browser, "measure=a&colour=b&split=c&run=99&only.delay=null")
    assert view(browser) == initial


def test_a_picture_saved_after_a_resize_has_every_curve_and_warning(browser, cli):
    scales = f"step_scale={','.join(STEP_SCALES)}"
    report_on_sweep(cli, scales, "adversary=random_signs", "rounds=20", "repeats=2")
    open_report(browser, "s", "#log=true&measure=alpha_beta_regret")
    resize_window(browser, 900)
    path, text = saved_picture(browser, FIRST_PANEL)
    assert {f"step_scale={scale}" for scale in STEP_SCALES} <= set(text.splitlines())
    assert text_of(browser, "#panels .notice") in text
    assert "rounds=20" in text and "Means over 2 seeds" in text
    # The file has two pixels for each of the page's, and a legend entry takes 19 of those.
    assert imread(path).shape[0] > 2 * 19 * len(STEP_SCALES)


def test_a_picture_has_room_for_long_names_and_many_elements(browser, cli):
    names = [f"{'a_very_long_column_name_' * 6}{j}" for j in range(2)]
    names += [f"x{j}" for j in range(34)]
    rows = [[(i + 2) * (j + 3) % 7 for j in range(36)] for i in range(5)]
    pd.DataFrame(rows, columns=names).to_csv("t.csv", index=False)
    args = ("adversary=regression", "adversary.path=t.csv", "comparator=[0]", "rounds=5")
    report_on_sweep(cli, *args, f"adversary.target={names[0]},{names[1]}", "adversary.exclude=[x0]")
    open_report(browser, "s")
    resize_window(browser, 900)
    _, text = saved_picture(browser, FIRST_PANEL)
    assert all(f"adversary.target={name}" in text.replace(" ", "") for name in names[:2])
    path, text = saved_picture(browser, "#plays")
    assert {*names[3:], "in the comparator"} <= set(text.splitlines())
    assert f"adversary.target={names[0]}" in text.replace(" ", "") and "Blue: how often" in text
    assert imread(path).shape[0] > 2 * browser.find_element(By.ID, "plays").size["height"] > 1200


def test_a_band_that_reaches_zero_runs_off_a_logarithmic_axis(browser, cli):
    cli("rounds=30", "repeats=2", "out=run")
    cli("report", "run")
    by_round = pd.read_csv("run/regret.csv").groupby("round").regret
    lower = by_round.mean() - 12.706 * by_round.sem()  # Student's t for two seeds
    inner = lower.loc[2:29][(lower.abs() > 0.1 * by_round.mean()) & (by_round.mean() > 0)]
    assert (inner < 0).any()
    open_report(browser, "run", "#log=true")
    reaches_the_bottom = browser.execute_script(
        """
        const plot = document.querySelector(arguments[0]), {xaxis, yaxis} = plot._fullLayout;
        const band = plot.querySelector('.js-fill'), bottom = yaxis.l2p(yaxis.range[0]);
        return arguments[1].map((t) => band.isPointInFill(new DOMPoint(xaxis.d2p(t), bottom - 1)));
        """,
        FIRST_PANEL,
        inner.index.tolist(),
    )
    assert reaches_the_bottom == (inner < 0).tolist()


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext is not installed")
def test_the_printed_page_has_the_whole_table_and_whole_plots(browser, cli):
    report_on_sweep(cli, f"step_scale={','.join(STEP_SCALES)}", "rounds=10")
    open_report(browser, "s")
    table = finals(browser)
    Path("page.pdf").write_bytes(base64.b64decode(browser.print_page()))
    printed = subprocess.check_output(["pdftotext", "-layout", "page.pdf", "-"], text=True)
    lines = [line.split() for line in printed.splitlines()]
    assert len(table) == 30 and all(row in lines for row in table.values.tolist())
    # The curves and the heat map each have an axis that ends at the last round.
    assert sum(line[-3:] == ["6", "8", "10"] for line in lines) == 2
    resize_window(browser, 1300)
    assert browser.find_element(By.ID, "plays").size["width"] > 1000


@pytest.mark.parametrize("rounds", [4, 300])
def test_a_tooltip_names_the_element_and_the_rounds(rounds, browser, cli):
    Path("t.csv").write_text("age,<b>%{z},y\n1,5,2\n2,3,4\n3,8,5\n")
    args = ("adversary=regression", "adversary.path=t.csv", "algo=dbagd", f"rounds={rounds}")
    assert cli(*args, "out=run").code == cli("report", "run").code == 0
    played = [1 in S for S in played_sets(pd.read_csv("run/regret.csv"))]
    if rounds == 4:
        centre, expected = 2.5, f"{'played' if played[2] else 'not played'} in round 3"
    else:
        share = sum(played[150:153]) / 3
        centre, expected = 151.5, f"played in {share:.0%} of the recorded rounds from 151 to 153"
    open_report(browser, "run")
    area = browser.find_element(By.CSS_SELECTOR, "#plays .nsewdrag")
    browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", area)
    x, y = area.size["width"] * (centre / rounds - 0.5), area.size["height"] / 4

    def point_at_the_cell():
        ActionChains(browser, duration=0).move_to_element_with_offset(area, x, y).perform()
        return browser.execute_script(
            "return [...document.querySelectorAll('.hovertext .line')].map(t => t.textContent)"
        )

    assert wait_until(browser, point_at_the_cell) == ["Element 1 (<b>%{z})", expected]


@pytest.mark.parametrize("args", ["schedule=lags.wait", "-cd my schedule=slow"])
def test_the_command_says_where_to_run_it(args, browser, cli, monkeypatch):
    Path("lags.py").write_text("def wait(t): return 2")
    Path("my/schedule").mkdir(parents=True)
    Path("my/schedule/slow.yaml").write_text("name: slow\n_target_: lags.wait\n")
    assert cli(*args.split(), "rounds=9", "out=all/run").code == 0
    with monkeypatch.context() as patch:
        patch.chdir("all")
        assert cli("report", "run").code == 0
    open_report(browser, "all/run")
    note = text_of(browser, "#command-note")
    assert "directory from which Python can import lags.wait" in note and "lags.py" in note
    assert cli(*shlex.split(text_of(browser, "#command"))[3:], "out=again").code == 0
    assert Path("again/regret.csv").read_bytes() == Path("all/run/regret.csv").read_bytes()


@pytest.mark.parametrize("schedules", ["uniform", "constant,uniform,heavy_tail"])
def test_delay_zero_stays_under_every_schedule(schedules, browser, cli):
    assert cli("-m", f"schedule={schedules}", "delay=4,8", "rounds=20", "out=s/delayed").code == 0
    assert cli("delay=0", "rounds=20", "out=s/immediate").code == cli("report", "s").code == 0
    open_report(browser, "s")
    for schedule in schedules.split(","):
        edit_address(browser, urlencode({"only.schedule": f'["{schedule}"]'}))
        assert finals(browser).delay.tolist() == ["0", "4", "8"]
        assert sum(map(len, curves(browser))) == 3
    edit_address(browser, "colour=delay&split=schedule")
    assert list(map(len, curves(browser))) == [3] * len(schedules.split(","))
    assert "any directory" in text_of(browser, "#command-note")
