"""The base of transformers that work on a whole panel as one array."""

from __future__ import annotations

from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sktime.transformations.base import BaseTransformer

from .._advice import as_new_counts
from .._params import Allowed, check_params
from .._sklearn import KnownToSklearn
from .._warnings import DataWarning, name_some, warn
from ..engine._arrays import Bools, Floats
from ..engine.panel._panel import Panel
from ..saving._saved import Saved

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
        return self._fit(X.combine_first(self._seen)[X.columns] if self._is_like(X) else X)

    def _transform(self, X: pd.DataFrame, y: Any = None) -> pd.DataFrame:
        panel = Panel.from_pandas(self._with_past(X))
        values, columns = self._transform_panel(panel)
        when, times = _times(X).factorize()
        place = 0 if panel.locations is None else panel.locations.get_indexer(X.index.droplevel(-1))
        cube = values.reshape(-1, len(columns), panel.length)
        rows = cube[place, :, panel.calendar.positions(times)[when]]
        return pd.DataFrame(rows, index=X.index, columns=columns)

    def _is_like(self, X: pd.DataFrame) -> bool:
        """Whether X has the columns, the levels and the calendar of the data kept."""
        seen = self._seen
        if set(X.columns) != set(seen.columns) or X.index.nlevels != seen.index.nlevels:
            return False
        return self._calendar.fits(_times(X), _times(seen))

    def _with_past(self, X: pd.DataFrame) -> pd.DataFrame:
        if self.get_tag("fit_is_empty") or not self._is_like(X):
            return X
        seen = self._seen
        earlier = _times(seen) < _times(X).min()
        if X.index.nlevels > 1 and earlier.any():
            earlier &= seen.index.droplevel(-1).isin(X.index.droplevel(-1).unique())
        return pd.concat([seen.loc[earlier, X.columns], X]) if earlier.any() else X


def _times(X: pd.DataFrame) -> pd.Index:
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
