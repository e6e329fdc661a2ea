import shutil
from types import SimpleNamespace

import pytest

from tests.series import panel_of, wave

HOSTILE = "<script>alert(1)</script><img src=x onerror=alert(1)>"


@pytest.fixture(scope="session")
def counts(tmp_path_factory):
    """A panel whose places have awkward names, and its file."""
    y = panel_of(**{"06": wave(120, 1, 9000), "=1+1": wave(120, 2, 60), HOSTILE: wave(120, 3)})
    path = tmp_path_factory.mktemp("counts") / "counts.csv"
    y.rename_axis(["Place", "Day"]).to_csv(path)
    return SimpleNamespace(y=y, path=path, hostile=HOSTILE, args=[path, "--location", "place"])


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "chrome"])), None)
    if not path:
        pytest.skip("needs Chromium on the PATH")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    no_gpu = ["--disable-gpu", "--disable-software-rasterizer"]  # emulating one is slow
    playwright.expect.set_options(timeout=60_000)
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=[*quiet, *no_gpu])


@pytest.fixture
def page(browser):
    """A page that may load nothing but local files and 127.0.0.1, and must raise no error."""
    page, faults = browser.new_page(viewport={"width": 1280, "height": 900}), []
    page.set_default_timeout(60_000)

    def guard(route):
        if route.request.url.startswith(("file:", "http://127.0.0.1:")):
            return route.continue_()
        faults.append(route.request.url)
        return route.abort()

    page.route("**/*", guard)
    page.on("pageerror", lambda error: faults.append(error.message))
    page.on("dialog", lambda dialog: (faults.append("a script ran"), dialog.dismiss()))
    page.on("console", lambda line: faults.append(line.text) if line.type == "error" else None)
    yield page
    page.close()
    assert faults == []
