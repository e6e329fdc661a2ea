"""The data set that ships with the package."""

from importlib.resources import files

import pandas as pd

from .._params import BOOLEAN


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
