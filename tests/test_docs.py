"""Every example in the README, the docs and the docstrings runs."""

import doctest
import importlib
import pkgutil
import re
from pathlib import Path

import pytest

import sktime_epi

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```python\n(.*?)^```$", re.MULTILINE | re.DOTALL)
MODULES = [module.name for module in pkgutil.walk_packages(sktime_epi.__path__, "sktime_epi.")]


def each_page(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda p: p.relative_to(ROOT).as_posix())


def read(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.filterwarnings("error::sktime_epi.FallbackWarning")
@each_page([page for page in PAGES if "```python" in read(page)])
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, namespace = read(page), {"__name__": "__main__"}
    blocks = list(BLOCK.finditer(text))
    assert len(blocks) == text.count("```python"), "a block is indented or not closed"
    for block in blocks:
        # The padding makes a traceback give the line of the page.
        padding = "\n" * text.count("\n", 0, block.start(1))
        exec(compile(padding + block[1], str(page), "exec"), namespace)


@each_page(PAGES)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!\w+:|#)([^)#\s]+)[^)]*\)", BLOCK.sub("", read(page)))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_sites_menu_lists_every_page():
    listed = re.findall(r"[\w/-]+\.md$", read(ROOT / "mkdocs.yml"), re.MULTILINE)
    assert {ROOT / "docs" / name for name in listed} == set(ROOT.glob("docs/**/*.md"))


def test_the_reference_lists_every_public_name():
    listed = re.findall(r"^::: sktime_epi\.(\w+)$", read(ROOT / "docs/reference.md"), re.MULTILINE)
    assert sorted(listed) == sorted(sktime_epi.__all__)


def test_the_docstrings_examples_give_what_they_show(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results = [doctest.testmod(importlib.import_module(name)) for name in MODULES]
    # The public classes say that their module is the package, so no module's search finds them.
    public = [getattr(sktime_epi, name) for name in sktime_epi.__all__]
    for cls in (item for item in public if isinstance(item, type)):
        tests = doctest.DocTestFinder().find(cls, module=False, globs={})
        results += [doctest.DocTestRunner().run(test) for test in tests]
    assert sum(result.attempted for result in results) > 0
    assert sum(result.failed for result in results) == 0
