"""Reading numbers off a page."""

import re

import numpy as np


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
    return page.locator("#places .name > span").all_text_contents()


def trace(page, selector, name, axis="y"):
    script = f"(plot, name) => plot.data.find(trace => trace.name === name).{axis}"
    return page.locator(selector).evaluate(script, name)


def fits_a_phone(page):
    page.set_viewport_size({"width": 375, "height": 700})
    boxes = "[...document.querySelectorAll('html, .scroll, .tall')]"
    return page.wait_for_function(f"() => {boxes}.every(b => b.scrollWidth <= b.clientWidth)")
