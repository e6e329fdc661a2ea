"""The base of detectors that scan a whole panel as one array."""

from __future__ import annotations

from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sktime.detection.base import BaseDetector

from .._params import Allowed, check_params
from .._warnings import name_some
from ..engine._arrays import Floats, Ints
from ..engine._stored import KnownToSklearn, Saved
from ..engine.panel._arguments import labels_of
from ..engine.panel._panel import Panel, with_timestamps
from ..transformations._base import after_its_past, cells_of, continued_by, times_of


class PanelDetector(Saved, KnownToSklearn, BaseDetector):  # type: ignore[misc]
    """Turns a table into a ``Panel``, and a subclass's scores and signals into sktime's outputs.

    ``fit`` and ``update`` keep their data, and later rows are scanned with them as their past.
    ``predict`` holds only ``ilocs``, as sktime's conversions read every column as a position.
    """

    _tags = {
        "authors": "sktime_epi developers",
        "maintainers": "sktime_epi developers",
        "task": "change_point_detection",
        "learning_type": "unsupervised",
        "capability:multivariate": True,
        "capability:missing_values": True,
        "capability:update": True,
        "X_inner_mtype": ["pd.DataFrame", "pd-multiindex"],
    }

    #: The allowed values of a subclass's parameters.
    _ranges: ClassVar[dict[str, Allowed]] = {}
    #: The name of each signal that ``_scan`` gives, and the signals that are alarms.
    _kinds: ClassVar[dict[int, str]] = {}
    _alarms: ClassVar[tuple[int, ...]] = ()

    def __post_init__(self) -> None:
        check_params(self, self._ranges)

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn from a series, a table or a panel of counts. ``y`` is ignored."""
        self._is_fitted = False
        super().fit(self._check_X(X))
        return self

    def update(self, X: Any, y: Any = None) -> Self:
        """Add newer or revised rows to the past. What ``fit`` estimated stays as it is."""
        self.check_is_fitted()
        X = self._check_X(X)
        kept = self._kept_for(X)
        if kept is None:
            raise ValueError(
                "update needs the columns, index levels and calendar that fit was given. "
                "Call fit to start again with other data."
            )
        Panel.from_pandas(X, self._calendar)
        self._X: pd.DataFrame = X.combine_first(kept)[X.columns]
        return self

    def fit_transform(self, X: Any, y: Any = None) -> pd.DataFrame:
        """Fit, and label each row of X: 1 for an alarm, else 0."""
        labels = self.fit(X).transform(X)
        return labels.set_axis(X.index) if isinstance(X, pd.Series | pd.DataFrame) else labels

    def predict_alarms(self, X: Any) -> pd.DataFrame:
        """A row for each alarm, in the order of X's rows.

        The columns are ``location`` (for a panel), ``variable`` (if X has several columns),
        ``date``, ``kind``, ``score`` and ``ilocs``, the position of the row in X.
        """
        return self._events(X, self._alarms)

    def _learn(self, panel: Panel) -> None:
        """Estimate whatever the scan needs from the training data."""

    def _scan(self, panel: Panel, first: int) -> tuple[Floats, Ints]:
        """Scores and signals (0 for none), shaped as the values. X begins at position ``first``."""
        raise NotImplementedError

    def _check_X(self, X: Any) -> pd.DataFrame:
        if not isinstance(X, pd.Series | pd.DataFrame):
            X = super()._check_X(X)
        return with_timestamps(pd.DataFrame(X)).copy()

    def _fit(self, X: pd.DataFrame) -> Self:
        panel = Panel.from_pandas(X)
        self._calendar = panel.calendar
        self._learn(panel)
        return self

    def _predict(self, X: pd.DataFrame) -> pd.DataFrame:
        alarmed = np.isin(self._by_row(X)[1], self._alarms).any(axis=1)
        return pd.DataFrame({"ilocs": np.flatnonzero(alarmed)}, dtype="int64")

    def _predict_points(self, X: Any) -> pd.DataFrame:
        return self._predict(self._check_X(X))

    def _predict_scores(self, X: pd.DataFrame) -> pd.DataFrame:
        scores, signals = self._by_row(X)
        alarmed = np.isin(signals, self._alarms).any(axis=1)
        return pd.DataFrame(scores[alarmed], columns=_score_names(X))

    def _transform_scores(self, X: pd.DataFrame) -> pd.DataFrame:
        return pd.DataFrame(self._by_row(X)[0], index=X.index, columns=_score_names(X))

    def _events(self, X: Any, wanted: tuple[int, ...]) -> pd.DataFrame:
        self.check_is_fitted()
        X = self._check_X(X)
        scores, signals = self._by_row(X)
        rows, columns = np.nonzero(np.isin(signals, wanted))
        table: dict[str, Any] = {}
        if X.index.nlevels > 1:
            table["location"] = X.index.droplevel(-1).to_flat_index()[rows]
        if X.shape[1] > 1:
            table["variable"] = X.columns.to_flat_index()[columns]
        table["date"] = times_of(X)[rows]
        table["kind"] = pd.Index([self._kinds[s] for s in signals[rows, columns]], dtype=str)
        return pd.DataFrame({**table, "score": scores[rows, columns], "ilocs": rows})

    def _by_row(self, X: pd.DataFrame) -> tuple[Floats, Ints]:
        """The scores and the signals, shaped as X."""
        kept = self._kept_for(X)
        if kept is None:
            panel = Panel.from_pandas(X)
        else:
            panel = Panel.from_pandas(after_its_past(X, kept), self._calendar)
        place, position = cells_of(X, panel)
        scores, signals = self._scan(panel, int(position.min()))
        cube = (-1, X.shape[1], panel.length)
        return scores.reshape(cube)[place, :, position], signals.reshape(cube)[place, :, position]

    def _kept_for(self, X: pd.DataFrame) -> pd.DataFrame | None:
        """The data kept, if X continues them. A lone column does so whatever its name."""
        kept = self._X
        if X.shape[1] == kept.shape[1] == 1:
            kept = kept.set_axis(X.columns, axis=1)
        return continued_by(X, kept, self._calendar)


def _score_names(X: pd.DataFrame) -> pd.Index:
    return X.columns if X.shape[1] > 1 else pd.Index(["scores"])


def per_series(panel: Panel, name: str, given: Any, allowed: Allowed) -> Floats:
    """A number, or a mapping by location (by column without locations), for each series."""
    if not hasattr(given, "items"):
        return np.full(len(panel.values), float(given))
    labels, table = labels_of(panel), dict(given.items())
    if absent := [label for label in labels if label not in table]:
        raise ValueError(f"{name} has no value for {name_some(map(repr, absent))}. Add one.")
    for label in labels:
        allowed.check(f"{name}[{label!r}]", table[label])
    values = np.array([table[label] for label in labels], float)
    return values if panel.locations is None else np.repeat(values, len(panel.columns))
