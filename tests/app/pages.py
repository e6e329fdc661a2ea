"""Reading numbers off a page."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest

FELL_BACK = "too short or sparse for the model"


def cells(page, selector):
    rows = page.locator(f"{selector} tbody tr")
    return rows.evaluate_all("rows => rows.map(r => [...r.cells].map(c => c.textContent))")


def figures(page, selector):
    """The numbers in each row, after its label."""
    texts = (" ".join(row[1:]).replace(",", "") for row in cells(page, selector))
    return np.array([re.findall(r"(?<![\d.])[-+]?[\d.]+", text) for text in texts], float)


def names(page):
    """The overview's places, in their order."""
    page.wait_for_selector("#places tbody tr")
    return page.locator("#places tbody .name > button").all_text_contents()


def trace(page, selector, name, axis="y"):
    script = f"(plot, name) => plot.data.find(trace => trace.name === name).{axis}"
    return page.locator(selector).evaluate(script, name)


def fits_a_phone(page):
    page.set_viewport_size({"width": 375, "height": 700})
    boxes = "[...document.querySelectorAll('html, .scroll, .tall')]"
    return page.wait_for_function(f"() => {boxes}.every(b => b.scrollWidth <= b.clientWidth)")


def serious_findings(page):
    """What axe-core finds, from the copy that ``npm install --prefix .venv axe-core`` makes."""
    script = Path(sys.prefix, "node_modules/axe-core/axe.min.js")
    if not script.exists():
        pytest.skip("needs axe-core in the virtual environment")
    page.evaluate(script.read_text(encoding="utf-8"))
    found = page.evaluate("axe.run()")["violations"]
    return [
        (v["id"], v["nodes"][0]["html"]) for v in found if v["impact"] in ("serious", "critical")
    ]


def focused(page):
    return page.evaluate("document.activeElement.id || document.activeElement.textContent")


def tab_to(page, wanted, key="Tab"):
    """Returns how many presses it took."""
    for n_presses in range(1, 40):
        page.keyboard.press(key)
        if focused(page) == wanted:
            return n_presses
    raise AssertionError(f"{key} does not reach {wanted}")
