"""The examples in the latest release's manual run on today's code. They come from git's history."""

import io
import re
import subprocess
import sys
import tarfile

import pytest

from tests.test_docs import BLOCK, PAGES, ROOT, read

LATEST_RELEASE = "1b41f56"
PAGE_OR_SCRIPT = re.compile(r".*\.md|examples/\w+\.py")


def examples_of(release):
    """By script or page, its code; nothing where the clone lacks the release."""
    command = ["git", "-C", str(ROOT), "archive", release, "README.md", "docs", "examples"]
    try:
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return {}
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        names = filter(PAGE_OR_SCRIPT.fullmatch, files.getnames())
        return {name: program(name, files.extractfile(name).read().decode()) for name in names}


def program(name, text):
    return text if name.endswith(".py") else "\n".join(BLOCK.findall(text))


#: Code that is also today's runs there: in test_docs.py or test_examples.py.
TODAYS = {"", *(program(file.name, read(file)) for file in (*PAGES, *ROOT.glob("examples/*.py")))}
CHANGED = [
    pytest.param(name, code, id=name, marks=[pytest.mark.dask] if "dask" in name else [])
    for name, code in examples_of(LATEST_RELEASE).items()
    if code not in TODAYS
]


@pytest.mark.filterwarnings("error::sktime_epi.FallbackWarning")
@pytest.mark.parametrize(("name", "code"), CHANGED)
def test_the_examples_run(name, code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if name.endswith(".py"):
        # A script may look at which modules have been imported.
        subprocess.run([sys.executable, "-c", code], check=True, timeout=300)
    else:
        exec(compile(code, name, "exec"), {"__name__": "__main__"})
