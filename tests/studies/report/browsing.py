"""What a reader of report.html does and sees."""

from pathlib import Path

import pandas as pd
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.wait import WebDriverWait

PATIENCE = 100  # seconds; a wait ends as soon as its condition holds

FIRST_PANEL = "#panels .js-plotly-plot"


def wait_until(browser, condition):
    """Return the first true value of `condition()`."""
    return WebDriverWait(browser, PATIENCE, poll_frequency=0.05).until(lambda _: condition())


def open_report(browser, folder, fragment=""):
    browser.get(Path(folder, "report.html").absolute().as_uri() + fragment)


def edit_address(browser, fragment):
    """Change the address after its #, and wait until the page has been told."""
    browser.execute_async_script(
        "addEventListener('hashchange', () => arguments[1](), {once: true});"
        "location.hash = arguments[0]",
        fragment,
    )


def resize_window(browser, width):
    """Resize the window, and wait until plotly has redrawn every plot at its new width."""
    browser.set_window_size(width, 900)
    script = """
        const plots = [...document.querySelectorAll('.js-plotly-plot')];
        return innerWidth <= arguments[0] && plots.every(
          plot => Math.abs(plot.querySelector('svg').getAttribute('width') - plot.offsetWidth) <= 1)
    """
    wait_until(browser, lambda: browser.execute_script(script, width))


def press(browser, text):
    browser.find_element(By.XPATH, f"//button[.='{text}']").send_keys(Keys.SPACE)


def text_of(browser, selector):
    return browser.find_element(By.CSS_SELECTOR, selector).text


def curves(browser):
    """For each panel, each curve's colour, line style and last value."""
    return browser.execute_script(
        "return [...document.querySelectorAll('#panels .js-plotly-plot')].map(plot =>"
        " plot.data.filter(t => !t.fill).map(t => [t.line.color, t.line.dash, t.y.at(-1)]))"
    )


def finals(browser):
    """The table of final values."""
    header, *rows = browser.execute_script(
        "return [...document.querySelectorAll('#finals tr')]"
        ".map(row => [...row.cells].map(cell => cell.textContent))"
    )
    return pd.DataFrame(rows, columns=header)


def saved_picture(browser, plot):
    """Save a plot as a PNG file, and return the file's path and the text that is visible in it."""
    folder = Path("downloads").absolute()
    browser.execute_cdp_cmd(
        "Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(folder)}
    )
    for path in folder.glob("*.png"):
        path.unlink()
    button = wait_until(
        browser,
        lambda: browser.find_element(By.CSS_SELECTOR, f"{plot} [data-title='Save as a picture']"),
    )
    # A PNG file has no text, so the same figure is drawn on the page too, and measured there.
    lines = browser.execute_async_script(
        """
        const [button, done] = arguments, download = Plotly.downloadImage;
        Plotly.downloadImage = async (figure, options) => {
          Plotly.downloadImage = download;
          await download(figure, options);
          const box = document.body.appendChild(document.createElement('div'));
          const layout = {...figure.layout, width: options.width, height: options.height};
          await Plotly.newPlot(box, structuredClone(figure.data), structuredClone(layout));
          const isVisible = (text) => {
            const frame = text.closest('.legend')?.querySelector('.bg') ?? box.querySelector('svg');
            const [a, b] = [text, frame].map((each) => each.getBoundingClientRect());
            return a.left >= b.left && a.right <= b.right && a.top >= b.top && a.bottom <= b.bottom;
          };
          const lines = [...box.querySelectorAll('text')].filter(isVisible).map((text) =>
            [...text.childNodes].map((line) => line.textContent).join(' '));
          Plotly.purge(box);
          box.remove();
          done(lines);
        };
        button.click();
        """,
        button,
    )
    (path,) = wait_until(browser, lambda: list(folder.glob("*.png")))
    return path, "\n".join(lines)
