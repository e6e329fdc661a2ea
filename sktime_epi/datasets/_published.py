"""Published data: a set that ships with the package, and others that are downloaded."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from hashlib import blake2b
from importlib.resources import files
from os import PathLike
from pathlib import Path

import pandas as pd

from .._params import BOOLEAN, number, one_of
from .._warnings import DataWarning, warn
from ..io._files import user_path, whole_file
from ..io._read_counts import read_counts

_GITHUB = "https://raw.githubusercontent.com"
_JHU = f"{_GITHUB}/CSSEGISandData/COVID-19/master/csse_covid_19_data/csse_covid_19_time_series"
_FLUSIGHT = f"{_GITHUB}/cdcepi/FluSight-forecast-hub/main/target-data"
_DAY = 86_400.0


def load_saint_petersburg(cumulative: bool = False) -> pd.Series:
    """Daily COVID-19 cases in Saint Petersburg, 12 April to 28 June 2020.

    Parameters
    ----------
    cumulative : bool, default=False
        True gives the 78 published totals, and False the 77 new counts from 13 April. The first
        total, 557, is a level and no day's count: with new counts, pass ``initial_total=557`` to a
        forecaster that needs the true total.

    Returns
    -------
    pd.Series
        Named ``cases``, on a daily index named ``date``.

    References
    ----------
    Zakharov, V. V. and Balykina, Yu. E. (2024). Retrospective analysis and forecasting of the
    spread of viruses in real time. Voprosy virusologii, 69(6), 500-508. doi:10.36233/0507-4088-265

    Examples
    --------
    >>> from sktime_epi import load_saint_petersburg
    >>> load_saint_petersburg().head(3).tolist()
    [121, 121, 130]
    >>> load_saint_petersburg(cumulative=True).head(3).tolist()
    [557, 678, 799]
    """
    BOOLEAN.check("load_saint_petersburg: cumulative", cumulative)
    with files("sktime_epi.datasets").joinpath("saint_petersburg.csv").open("rb") as file:
        table = pd.read_csv(file, comment="#", index_col="date", parse_dates=True)
    totals = table["total"].asfreq("D").rename("cases")
    return totals if cumulative else totals.diff().iloc[1:].astype(totals.dtype)


def fetch_jhu(
    *,
    variables: str | Sequence[str] = ("confirmed", "deaths"),
    cumulative: bool = False,
    cache_dir: str | PathLike[str] | None = None,
    refresh: bool = False,
    timeout: float = 30,
    base_url: str = _JHU,
) -> pd.DataFrame:
    """Daily COVID-19 counts by country, from the archive of JHU CSSE (CC BY 4.0).

    Parameters
    ----------
    variables : str or list of str, default=("confirmed", "deaths")
        Also "recovered", which is NaN from the day on which a country's total was reset to zero.
    cumulative : bool, default=False
        Running totals as published, rather than new counts.
    cache_dir : path, default=None
        By default ``sktime_epi`` in the user's cache folder.
    refresh : bool, default=False
        Download again. The archive is closed, so a cached copy never expires.
    timeout : float, default=30
        The seconds to wait for a server that sends nothing.
    base_url : str
        The folder that holds the files, for a mirror.

    Returns
    -------
    pd.DataFrame
        Indexed by (location, date), with provinces summed and a column per variable.

    Examples
    --------
    >>> from sktime_epi import fetch_jhu
    >>> y = fetch_jhu().loc["Ukraine"]  # doctest: +SKIP
    """
    names = [variables] if isinstance(variables, str) else list(dict.fromkeys(variables))
    for name in names or [""]:
        one_of("confirmed", "deaths", "recovered").check("variables", name)
    BOOLEAN.check("cumulative", cumulative)
    parts = []
    for name in names:
        url = f"{base_url.rstrip('/')}/time_series_covid19_{name}_global.csv"
        read = partial(read_counts, value=name, location="Country/Region")
        parts.append(_cached_download(url, read, cache_dir, refresh, timeout))
    totals = pd.concat(parts, axis=1).sort_index()
    if "recovered" in totals:
        recovered = totals["recovered"]
        reset = (recovered == 0) & (recovered.groupby("location").cummax() > 0)
        totals["recovered"] = recovered.mask(reset)
    if cumulative:
        return totals
    by_place = totals.groupby("location")
    return by_place.diff()[by_place.cumcount() > 0]


def fetch_flusight(
    *,
    cache_dir: str | PathLike[str] | None = None,
    refresh: bool = False,
    timeout: float = 30,
    base_url: str = _FLUSIGHT,
) -> pd.DataFrame:
    """Weekly influenza admissions to US hospitals, from the CDC's FluSight hub.

    Parameters
    ----------
    cache_dir, timeout, base_url
        As for ``fetch_jhu``.
    refresh : bool, default=False
        Download again. A cached copy is renewed anyway once it is an hour old; if that fails, it
        is used with a warning.

    Returns
    -------
    pd.DataFrame
        The column ``admissions``, indexed by (location, date). Locations are the hub's codes, such
        as "06" and "US", and dates are Saturdays.

    Examples
    --------
    >>> from sktime_epi import fetch_flusight
    >>> y = fetch_flusight().drop("US")  # doctest: +SKIP
    """
    read = partial(read_counts, value="value", date="date", location="location")
    url = f"{base_url.rstrip('/')}/target-hospital-admissions.csv"
    y = _cached_download(url, read, cache_dir, refresh, timeout, lifetime=_DAY / 24)
    return y.set_axis(["admissions"], axis=1)


def _cached_download(
    url: str,
    parse: Callable[[Path], pd.DataFrame],
    cache_dir: str | PathLike[str] | None,
    refresh: bool,
    timeout: float,
    lifetime: float = float("inf"),
) -> pd.DataFrame:
    """Parse the cached file, or a download that enters the cache only once it has parsed."""
    import pooch
    from requests import RequestException

    BOOLEAN.check("refresh", refresh)
    number(0, above=True).check("timeout", timeout)
    folder = user_path(cache_dir or pooch.os_cache("sktime_epi"))
    mirror = blake2b(url.encode(), digest_size=4).hexdigest()
    path = folder / f"{mirror}-{url.rpartition('/')[2]}"
    cached, age = None, 0.0
    if path.is_file() and not refresh:
        with suppress(ValueError):
            cached, age = parse(path), time.time() - path.stat().st_mtime
    if cached is not None and age < lifetime:
        return cached
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with whole_file(path) as draft:
            pooch.HTTPDownloader(timeout=timeout, chunk_size=65536)(url, draft, None)
            return parse(draft)
    except (RequestException, ValueError) as error:
        fault = f"{url} could not be downloaded: {_cause(error, timeout)}"
        if cached is None:
            raise ConnectionError(
                f"{fault} Try again later, or download the file elsewhere and open it with "
                "read_counts."
            ) from error
        warn(f"{fault} The copy in use is {age / _DAY:.1f} days old.", DataWarning)
        return cached
    except OSError as error:
        raise OSError(f"Cannot write to {folder} ({error}). Pass another cache_dir.") from error


def _cause(error: Exception, timeout: float) -> str:
    import requests

    if isinstance(error, requests.HTTPError) and error.response is not None:
        return f"the server answered {error.response.status_code} {error.response.reason}."
    # Requests reports a silence in mid-transfer as a lost connection, caused by a timeout.
    cause = error.__context__ and error.__context__.__context__
    if isinstance(error, requests.Timeout) or isinstance(cause, TimeoutError):
        return f"the server sent nothing for {timeout:g} seconds (see timeout)."
    if isinstance(error, requests.ConnectionError):
        return "there is no connection, so you may be offline."
    if isinstance(error, requests.RequestException):
        return f"the transfer failed ({error})."
    return f"what arrived is not the expected table. {error}"
