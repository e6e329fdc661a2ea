"""Downloads, from a server of the test's own."""

import os
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pandas as pd
import pytest

from sktime_epi import DataWarning, fetch_flusight, fetch_jhu

HEADER = "Province/State,Country/Region,Lat,Long,1/22/20,1/23/20,1/24/20\n"
FILES = {
    "confirmed": HEADER + "A,C,1,1,1,3,7\nB,C,2,2,10,10,20\n,D,3,3,0,5,4\n",
    "deaths": HEADER + "A,C,1,1,0,1,1\nB,C,2,2,0,0,2\n,D,3,3,0,0,0\n",
    "recovered": HEADER + ",C,1,1,0,4,0\n,D,3,3,0,0,1\n",
    "admissions": "date,location,value,weekly_rate\n2025-01-11,06,98,.2\n2025-01-04,06,NA,NA\n"
    "2024-12-28,06,80,.1\n2025-01-04,US,900,.3\n",
}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.requests += 1
        body = next(text for name, text in FILES.items() if name in self.path).encode()
        if server.fault == "silent":
            server.done.wait(30)
            return
        body = b"<html>Sign in to the network</html>" if server.fault == "page" else body
        self.send_response(404 if server.fault == "absent" else 200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[:-8] if server.fault == "cut" else body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.fault, server.done = 0, None, threading.Event()
        url = f"http://127.0.0.1:{server.server_port}"
        server.options = {"base_url": url, "cache_dir": tmp_path}
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.done.set()
        server.shutdown()


def test_jhu_comes_as_new_counts_by_country_and_is_cached(server):
    new = fetch_jhu(**server.options)
    assert new.to_dict("list") == {"confirmed": [2, 14, 5, -1], "deaths": [1, 2, 0, 0]}
    assert new.index[0] == ("C", pd.Timestamp("2020-01-23"))
    totals = fetch_jhu(cumulative=True, **server.options)
    assert (totals.loc["C", "confirmed"].tolist(), server.requests) == ([11, 13, 27], 2)


def test_recoveries_reset_to_zero_are_missing(server):
    totals = fetch_jhu(variables="recovered", cumulative=True, **server.options)["recovered"]
    assert totals.tolist() == pytest.approx([0, 4, np.nan, 0, 0, 1], nan_ok=True)


def test_flusight_keeps_codes_and_renews_an_old_copy(server, tmp_path):
    y = fetch_flusight(**server.options)["admissions"]
    assert y["06"].tolist() == pytest.approx([80, np.nan, 98], nan_ok=True)
    (copy,) = tmp_path.iterdir()
    os.utime(copy, (0, 0))
    server.fault = "absent"
    with pytest.warns(DataWarning, match="404.*days old"):
        assert fetch_flusight(**server.options)["admissions"].equals(y)
    server.fault = None
    for _ in range(2):
        fetch_flusight(**server.options)
    assert server.requests == 3


@pytest.mark.parametrize(
    ("fault", "message"),
    [("absent", "404"), ("cut", "transfer"), ("page", "not the expected"), ("silent", "nothing")],
)
def test_a_broken_download_leaves_no_cache_and_spoils_none(server, tmp_path, fault, message):
    server.fault, options = fault, {**server.options, "timeout": 0.2 if fault == "silent" else 30}
    with pytest.raises(ConnectionError, match=message):
        fetch_flusight(**options)
    assert not list(tmp_path.iterdir())
    server.fault = None
    good = fetch_flusight(**server.options)
    server.fault = fault
    with pytest.raises(ConnectionError, match=message):
        fetch_flusight(refresh=True, **options)
    assert fetch_flusight(**options).equals(good)


def test_a_damaged_copy_is_downloaded_again(server, tmp_path):
    good = fetch_flusight(**server.options)
    next(tmp_path.iterdir()).write_bytes(b"")
    assert fetch_flusight(**server.options).equals(good)


def test_offline(server):
    server.shutdown()
    server.server_close()
    with pytest.raises(ConnectionError, match=r"offline.*read_counts"):
        fetch_jhu(**server.options)
