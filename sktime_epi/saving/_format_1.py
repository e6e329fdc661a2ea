"""Format 1 pickled the package's private objects. They open as the pieces of format 2."""

from __future__ import annotations

from importlib import import_module
from typing import Any

import numpy as np

from . import _format_3
from ._old_names import OldPiece

# The pooled model's features as format 1 had them, which it did not record.
_FEATURES = {
    "own": "growth growth_1_ago growth_2_ago mean_growth_2 mean_growth_4 bend over_recent "
    "roughness last_day last_3_days last_5_days late_bend typical_day day_scatter over_year "
    "over_peak level long_growth panel_growth panel_growth_1_ago panel_last_3_days panel_over_year "
    "panel_mean_growth_4 panel_bend panel_over_peak over_others over_share_4 over_share_10 chance",
    "signal": "growth growth_1_ago growth_2_ago mean_growth_2 last_3_days signal_gap "
    "signal_gap_1_ago signal_ratio",
    "calendar": "year_sine year_cosine",
    "own_changes": "growth growth_1_ago growth_2_ago panel_growth panel_growth_1_ago last_3_days "
    "last_5_days typical_day over_share_4 over_share_10",
    "signal_changes": "growth growth_1_ago last_3_days signal_gap signal_gap_1_ago",
}


def attributes(state: dict[str, Any]) -> dict[str, Any]:
    """An estimator's attributes, as ``_format_3.upgrade`` takes them."""
    if "_fitted" in state:
        import_module("sktime_epi.forecasting._ensemble")  # it knows the methods that Auto had
        state["_mixture"] = state.pop("_fitted")
        del state["_current"]
        _complete_pool(state["_mixture"].pool, state)
    return dict(_converted(state, {}))


def _converted(value: Any, done: dict[int, Any]) -> Any:
    if type(value) in (list, tuple):
        return type(value)(_converted(item, done) for item in value)
    if type(value) is dict:
        return {key: _converted(item, done) for key, item in value.items()}
    if not isinstance(value, OldPiece):
        return value
    if value.kind == "rebuilt":
        return None
    if id(value) not in done:
        fields = vars(value)
        if value.kind == "forecasts":
            forecast = fields["forecast"]
            calibration = forecast if forecast.kind == "calibration" else None
            fields = {"tasks": fields["tasks"], "fits": forecast.fits, "calibration": calibration}
        done[id(value)] = _format_3.build(value.kind, _converted(fields, done))
    return done[id(value)]


def _complete_pool(pool: Any, state: dict[str, Any]) -> None:
    """Format 1 kept the examples' features. Say instead how to work them out."""
    has_days = pool.models[0].examples[0].situations.profile.shape[1] > 1
    features = {
        group: tuple(name for name in names.split() if has_days or not _needs_days(name))
        for group, names in _FEATURES.items()
    }
    features["calendar"] *= pool.seasonal
    pool.features = _format_3.build("features", features)
    for model, layout in zip(pool.models, pool.layouts, strict=True):
        own, *borrowed = model.examples
        own.layout = layout
        for examples in borrowed:
            examples.layout = _borrowed_layout(examples.counts, layout, state)
        for examples in model.examples:
            examples.series, examples.anchors = (
                examples.situations.series,
                examples.situations.anchors,
            )
            examples.features, examples.seed = pool.features, pool.seed
            examples.revision = state["revision"]


def _needs_days(feature: str) -> bool:
    return "day" in feature or feature == "late_bend"


def _borrowed_layout(counts: Any, own_layout: Any, state: dict[str, Any]) -> Any:
    """A pretraining panel with y's number of columns was laid out as y; any other led itself."""
    panels = _converted(state["pretrained_panels_"], {})
    panel = next(p for p in panels if np.array_equal(p.keys(), counts.keys))
    width, series = len(state["_panel"].columns), np.arange(len(counts.new))[:, None]
    each_column_alone = len(own_layout) == len(state["_panel"].values)
    if len(panel.columns) != width or each_column_alone:
        return np.repeat(series, own_layout.shape[1], axis=1)
    return series.reshape(-1, width)[:, own_layout[0]]
