"""The portal: a Dash app over one data set."""

from __future__ import annotations

import logging
import socket
from importlib.util import find_spec
from pathlib import Path

from .._dataset import Dataset
from .._messages import complain, noting
from .._options import Questions, Reporting
from .._output import say

_LOCAL = ("127.0.0.1", "localhost")


def run_portal(
    file: Path | None, reading: Reporting, questions: Questions, host: str, port: int
) -> None:
    """Serve until interrupted."""
    if find_spec("dash") is None:
        raise ImportError("The portal needs Dash. In the project's folder: pip install '.[portal]'")
    if file is None and reading != Reporting():
        raise ValueError("Options for reading need a FILE. Give one, or leave them out.")
    from werkzeug.serving import make_server

    from .._population import with_people
    from ._server import make_app

    questions.interval()
    notes: list[str] = []
    with noting(notes):
        data = Dataset.to_forecast(file, reading, adds_rows=True) if file else Dataset.bundled()
        data = with_people(data, questions.population)
    questions.check_threshold(data.kind)
    for note in notes:
        complain("Warning", note)
    server = make_app(data, notes, questions, reading).server
    if host in _LOCAL:
        # Or a web page could point its own name at this machine, and read the data.
        server.config["TRUSTED_HOSTS"] = list(_LOCAL)
    else:
        complain("Warning", f"The portal has no login: whoever reaches {host} sees the data.")
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise OSError(
            f"Cannot listen on {host}, port {port}: {error.strerror}. Choose another --port or "
            "--host."
        ) from error
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    with listener:
        port, name = listener.getsockname()[1], f"[{host}]" if ":" in host else host
        say(f"The portal is at http://{name}:{port}/ (Ctrl+C stops it).")
        make_server(host, port, server, threaded=True, fd=listener.fileno()).serve_forever()
