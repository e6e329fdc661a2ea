"""How often each finding comes on real data, and how often later rows bear it out."""

import numpy as np
import pandas as pd
from blunders import as_panel, tables
from datasets import markdown
from hubs import read

from sktime_epi.engine.panel._panel import Panel
from sktime_epi.forecasting._base.inputs import diagnosed

HUBS = ["flusight", "europe", "us_covid", "respicast_covid"]
#: The later rows that judge a finding, by the length of the rows.
N_LATER = {"days": 7, "weeks": 2}


def at_every_origin(y):
    """The values, and the findings about their last rows. It is ``diagnose`` on each cut of y."""
    panel = Panel.from_pandas(y)
    found = diagnosed(panel, np.arange(panel.length), kind=None, cumulative=False).latest
    return panel.values, pd.DataFrame(vars(found))


def chances(table, n_later):
    """By finding: how often it comes, its mean chance, and the share that is borne out.

    A spike or a drop was an artefact if the later rows' mean is nearer, on the log scale, to what
    was expected than to what was reported. Zeros were a missed report if there are cases again
    within twice as many rows.
    """
    values, found = at_every_origin(as_panel(table))
    found = found[found["origin"] < values.shape[1] - 2 * n_later]
    ahead = found["origin"].to_numpy()[:, None] + np.arange(1, 2 * n_later + 1)
    following = values[found["series"].to_numpy()[:, None], ahead]
    later = following[:, :n_later].mean(axis=1)
    reported, expected = (
        found[name] / (found["end"] + 1 - found["start"]) for name in ("reported", "expected")
    )
    midpoint = np.sqrt((reported.clip(0) + 1) * (expected + 1)) - 1
    is_surge = found["name"] == "surge"
    found = found.assign(
        name=found["name"].mask(is_surge, "backlog"),
        chance=found["probability"].mask(is_surge, 1 - found["probability"]),
        borne_out=np.select(
            [found["name"] == "missed_report", reported > expected],
            [following.any(axis=1), later < midpoint],
            later > midpoint,
        ),
    )
    groups = found.query("name in ['backlog', 'unfinished', 'missed_report']").groupby("name")
    return pd.DataFrame(
        {
            "Per 1,000 rows": 1000 * groups.size() / values.size,
            "Mean chance": groups["chance"].mean(),
            "Borne out": groups["borne_out"].mean(),
        }
    )


def share_with_a_warning(hub):
    """Of a hub's series and dates that have a value."""
    truth = read(hub, "truth").pivot(index=["location", "date"], columns="target", values="value")
    values, found = at_every_origin(truth)
    warned = np.zeros(values.shape, bool)
    warned[tuple(found.loc[found["warns"], ["series", "origin"]].to_numpy().T)] = True
    return warned[np.isfinite(values)].mean()


if __name__ == "__main__":
    by_rows = {rows: chances(tables()[rows][0], n_later) for rows, n_later in N_LATER.items()}
    print(markdown(pd.concat(by_rows, names=["Rows", "Finding"])))
    for hub in HUBS:
        print(f"{hub}: a warning for {share_with_a_warning(hub):.2%} of series and dates")
