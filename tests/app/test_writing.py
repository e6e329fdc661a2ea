"""A full disk, a closed pipe, and a process that is told to stop as it writes."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from sktime_epi.io import _files
from sktime_epi.io._files import whole_file
from tests.series import wave

resource = pytest.importorskip("resource")
FORECAST = ["forecast", "in.csv", "-m", "baseline", "--horizon", "300"]
INCOMPLETE = "Error: The output is incomplete: File too large."


def command(arguments, folder, stdout, unbuffered, room=resource.RLIM_INFINITY):
    """Its status and its lines of standard error. No file may grow past ``room`` bytes."""
    wave().to_csv(folder / "in.csv")
    done = subprocess.run(
        [sys.executable, "-B", "-m", "sktime_epi", *arguments],
        cwd=folder,
        env={**os.environ, "PYTHONUNBUFFERED": unbuffered},
        stdout=stdout,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    # The oldest rich leaves empty lines where a progress bar is not shown.
    lines = filter(None, done.stderr.splitlines())
    return done.returncode, [line for line in lines if "Fitted" not in line]


@pytest.mark.parametrize(
    ("arguments", "unbuffered", "room"),
    [
        (FORECAST, "1", 5000),
        (["tune", "in.csv", "-m", "moving-trend", "--trials", "1"], "", 50),
        (["--version"], "1", 5),
        (["--version"], "", 0),
        (["--help"], "1", 100),
    ],
)
def test_output_to_a_full_disk_is_an_error(tmp_path, arguments, unbuffered, room):
    with (tmp_path / "out").open("wb") as out:
        assert command(arguments, tmp_path, out, unbuffered, room) == (1, [INCOMPLETE])
    assert (tmp_path / "out").stat().st_size == room


def test_output_that_just_fits_is_whole(tmp_path, run):
    expected = run("--version").out
    with (tmp_path / "out").open("wb") as out:
        assert command(["--version"], tmp_path, out, "1", len(expected)) == (0, [])
    assert (tmp_path / "out").read_text() == expected


@pytest.mark.parametrize(
    ("arguments", "unbuffered"), [(FORECAST, "1"), (["--version"], ""), (["--help"], "1")]
)
def test_a_closed_pipe_is_quiet(tmp_path, arguments, unbuffered):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as pipe:
        assert command(arguments, tmp_path, pipe, unbuffered)[1] == []


# The module is run from its file, since its package takes seconds to import.
STOPPED = """
import os, pathlib, runpy, signal, sys
whole_file, number = runpy.run_path(sys.argv[1])["whole_file"], int(sys.argv[2])
signal.signal(number, eval(sys.argv[3]))
with whole_file(pathlib.Path("out.csv")) as draft:
    draft.write_text("new")
    os.kill(os.getpid(), number)
"""


@pytest.mark.parametrize(
    ("number", "handler", "status", "text"),
    [
        (signal.SIGTERM, "signal.SIG_DFL", -signal.SIGTERM, "old"),
        (signal.SIGHUP, "signal.SIG_DFL", -signal.SIGHUP, "old"),
        (signal.SIGTERM, "lambda *_: sys.exit(7)", 7, "old"),
        (signal.SIGHUP, "signal.SIG_IGN", 0, "new"),
    ],
)
def test_a_signal_during_a_write_leaves_no_draft(tmp_path, number, handler, status, text):
    (tmp_path / "out.csv").write_text("old")
    program = [sys.executable, "-c", STOPPED, _files.__file__, str(int(number)), handler]
    assert subprocess.run(program, cwd=tmp_path).returncode == status
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"out.csv": text}


def test_a_write_works_in_any_thread_and_leaves_no_handler(tmp_path):
    def write(name):
        with whole_file(tmp_path / name) as draft:
            draft.write_text(name)

    before = [signal.getsignal(number) for number in (signal.SIGTERM, signal.SIGHUP)]
    write("main")
    with ThreadPoolExecutor() as pool:
        pool.submit(write, "other").result()
    with pytest.raises(FileNotFoundError):
        write("no/folder")
    assert [signal.getsignal(number) for number in (signal.SIGTERM, signal.SIGHUP)] == before
    assert sorted(path.read_text() for path in tmp_path.iterdir()) == ["main", "other"]
