"""The base of transformers that work on a whole panel as one array, and what detectors share."""

from __future__ import annotations

from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sktime.transformations.base import BaseTransformer

from .._advice import as_new_counts
from .._params import Allowed, check_params
from .._warnings import DataWarning, name_some, warn
from ..engine._arrays import Bools, Floats, Ints
from ..engine._counts import Counts
from ..engine._stored import KnownToSklearn, Saved
from ..engine.panel._calendar import Calendar
from ..engine.panel._panel import Panel

NAMES = Allowed(
    lambda v: (
        isinstance(v, str)
        or (isinstance(v, list | tuple) and len(v) > 0 and all(isinstance(n, str) for n in v))
    ),
    "a name or a list of names",
)


class PanelTransformer(Saved, KnownToSklearn, BaseTransformer):  # type: ignore[misc]
    """Turns a table into a ``Panel``, and a subclass's array back into the table's rows.

    Unless a subclass sets the tag ``fit_is_empty``, ``fit`` and ``update`` keep their data, and
    rows that continue those data are transformed with them as their past.
    """

    _tags = {
        "authors": "sktime_epi developers",
        "maintainers": "sktime_epi developers",
        "X_inner_mtype": ["pd.DataFrame", "pd-multiindex", "pd_multiindex_hier"],
        "capability:multivariate": True,
        "capability:missing_values": True,
        "capability:categorical_in_X": False,
        "fit_is_empty": False,
        "skip-inverse-transform": True,
        "transform-returns-same-time-index": True,
    }

    #: The allowed values of a subclass's parameters.
    _ranges: ClassVar[dict[str, Allowed]] = {}

    def __post_init__(self) -> None:
        check_params(self, self._ranges)

    def update(self, X: Any, y: Any = None, update_params: bool = True) -> Self:
        """Add newer rows. No parameter is fitted, so ``update_params`` changes nothing."""
        super().update(X, y, update_params=True)
        return self

    def _transform_panel(self, panel: Panel) -> tuple[Floats, pd.Index]:
        """The output, laid out as ``panel.values`` is, and its columns."""
        raise NotImplementedError

    def _fit(self, X: pd.DataFrame, y: Any = None) -> Self:
        self._calendar = Panel.from_pandas(X).calendar
        self._seen = X.copy()
        return self

    def _update(self, X: pd.DataFrame, y: Any = None) -> Self:
        kept = self._kept_for(X)
        return self._fit(X if kept is None else X.combine_first(kept)[X.columns])

    def _transform(self, X: pd.DataFrame, y: Any = None) -> pd.DataFrame:
        kept = None if self.get_tag("fit_is_empty") else self._kept_for(X)
        panel = Panel.from_pandas(X if kept is None else after_its_past(X, kept))
        values, columns = self._transform_panel(panel)
        place, position = cells_of(X, panel)
        cube = values.reshape(-1, len(columns), panel.length)
        return pd.DataFrame(cube[place, :, position], index=X.index, columns=columns)

    def _kept_for(self, X: pd.DataFrame) -> pd.DataFrame | None:
        return continued_by(X, self._seen, self._calendar)


def continued_by(X: pd.DataFrame, kept: pd.DataFrame, calendar: Calendar) -> pd.DataFrame | None:
    """The data kept, under X's labels; None unless X has their columns, levels and calendar."""
    if X.empty or set(X.columns) != set(kept.columns) or X.index.nlevels != kept.index.nlevels:
        return None
    if not calendar.fits(times_of(X), times_of(kept)):
        return None
    return kept[X.columns].rename_axis(index=X.index.names)


def after_its_past(X: pd.DataFrame, kept: pd.DataFrame) -> pd.DataFrame:
    """X after the earlier rows of its own locations."""
    earlier = times_of(kept) < times_of(X).min()
    if X.index.nlevels > 1 and earlier.any():
        earlier &= kept.index.droplevel(-1).isin(X.index.droplevel(-1).unique())
    return pd.concat([kept[earlier], X]) if earlier.any() else X


def cells_of(X: pd.DataFrame, panel: Panel) -> tuple[Ints | int, Ints]:
    """The location and the position of each of X's rows in a panel that holds them."""
    when, times = times_of(X).factorize()
    place = 0 if panel.locations is None else panel.locations.get_indexer(X.index.droplevel(-1))
    return place, panel.calendar.positions(times)[when]


def times_of(X: pd.DataFrame) -> pd.Index:
    """The time of each row."""
    return X.index.get_level_values(-1)


def named_outputs(
    outputs: dict[str, Floats], variables: pd.Index, argument: str, chosen: Any
) -> tuple[Floats, pd.Index]:
    """Interleave the chosen outputs; with several variables, as ``variable__name``."""
    names = list(dict.fromkeys([chosen] if isinstance(chosen, str) else chosen or outputs))
    if unknown := [name for name in names if name not in outputs]:
        raise ValueError(
            f"{argument} names {name_some(map(repr, unknown))}, but these data and arguments give "
            f"{name_some(map(repr, outputs), 30)}. Choose among those."
        )
    values = np.stack([outputs[name] for name in names], axis=1)
    if len(variables) > 1:
        names = [f"{variable}__{name}" for variable in variables for name in names]
    return values.reshape(-1, values.shape[-1]), pd.Index(names)


def reported_counts(
    panel: Panel, cumulative: bool, *, initial_total: Floats | float = 0.0, nonnegative: bool = True
) -> tuple[Floats, Counts]:
    """New counts, NaN wherever one step's count is unknown; and the counts with gaps bridged."""
    counts = Counts.prepare(
        panel.values,
        step=panel.step,
        cumulative=cumulative,
        nonnegative=nonnegative,
        initial_total=initial_total,
    )
    known = counts.observed & ~counts.filled
    if cumulative:
        known[:, 1:] &= counts.observed[:, :-1]
    negative = counts.corrections & counts.observed
    warn_of_corrections(panel, negative, cumulative, "treated as missing")
    return np.where(known, counts.new, np.nan), counts


def warn_of_corrections(panel: Panel, negative: Bools, cumulative: bool, outcome: str) -> None:
    """One warning for all negative counts, which says what becomes of them."""
    if (series := np.flatnonzero(negative.any(axis=1))).size:
        remedy = f" If the data are new counts, {as_new_counts()}." if cumulative else ""
        warn(
            f"Series {name_some(map(panel.name, series))} has a negative count, first on "
            f"{panel.date(int(negative[series[0]].argmax()))}. It is taken as a correction and "
            f"{outcome}.{remedy}",
            DataWarning,
        )
