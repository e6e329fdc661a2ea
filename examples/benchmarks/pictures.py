"""Draw the manual's pictures: the guides' figures, the report and the portal."""

import contextlib
import re
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import sync_playwright

from sktime_epi import make_outbreaks

DOCS = Path(__file__).resolve().parents[2] / "docs"
COMMAND = [sys.executable, "-m", "sktime_epi"]
FIGURES = {
    "tutorial.md": {name: name for name in ("forecast", "past", "ranking", "nowcast")},
    "routine.md": {"parts": "parts"},
    "outbreak.md": {"early": "course"},
}


def figures(page):
    for guide, pictures in FIGURES.items():
        names = {}
        for block in re.findall(r"```python\n(.*?)```", (DOCS / guide).read_text(), re.DOTALL):
            exec(block, names)
        for name, picture in pictures.items():
            names[name].write_html("figure.html", config={"displayModeBar": False})
            page.goto(Path("figure.html").resolve().as_uri())
            page.locator(".main-svg").first.screenshot(path=DOCS / f"images/{picture}.png")


def pages(page):
    subprocess.run([*COMMAND, "demo"], check=True)
    page.goto(Path("sktime-epi-demo.html").resolve().as_uri())
    page.locator("main > p").evaluate("link => link.remove()")
    page.screenshot(path=DOCS / "images/report.png")
    make_outbreaks(n_locations=5, n_days=75, random_state=1).to_csv("simulated.csv")
    serve = [*COMMAND, "serve", "simulated.csv", "--serial-interval", "4.7,2.9", "--port", "0"]
    with subprocess.Popen(serve, stderr=subprocess.PIPE, text=True) as portal:
        try:
            page.goto(re.search(r"http\S+", portal.stderr.readline())[0])
            page.wait_for_selector("#forecast td")
            page.wait_for_timeout(3000)
            page.locator(".downloads").evaluate("part => part.scrollIntoView()")
            page.screenshot(path=DOCS / "images/portal.png")
        finally:
            portal.terminate()


with TemporaryDirectory() as folder, contextlib.chdir(folder), sync_playwright() as driver:
    browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
    figures(browser.new_page(viewport={"width": 820, "height": 500}))
    pages(browser.new_page(viewport={"width": 1100, "height": 1020}))
