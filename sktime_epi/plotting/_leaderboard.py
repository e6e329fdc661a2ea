"""A ranking of models."""

from __future__ import annotations

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from . import _traces
from ._selection import require_columns
from ._traces import COLOURS, GREY


def plot_leaderboard(board: pd.DataFrame, *, title: str | None = None) -> go.Figure:
    """Each model's relative skill with its 95% interval, best at the top.

    Parameters
    ----------
    board : pd.DataFrame
        As ``leaderboard`` returns it. The table from ``backtest`` is ranked first.
    title : str, default=None
    """
    if isinstance(board, pd.DataFrame) and {"model", "observed"} <= set(board.columns):
        from ..evaluation.scores._leaderboard import leaderboard

        board = leaderboard(board)
    require_columns(board, ["relative_skill", "skill_lower", "skill_upper"], "leaderboard")
    board = board.set_index("model") if "model" in board else board
    skill, rows = board["relative_skill"].astype(float), list(range(len(board)))
    names = [
        _traces.plain(f"{name}{' (no score)' * bool(np.isnan(value))}")
        for name, value in skill.items()
    ]
    known = [1.0, *skill[skill > 0]]
    # A short backtest's intervals can be wide enough to squeeze the ranking into a dot.
    low = max(min([*known, *board["skill_lower"].dropna()]), min(known) / 2.5)
    high = min(max([*known, *board["skill_upper"].dropna()]), max(known) * 2.5)
    ticks = [0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5, 10, 20, 50, 100]
    figure = _traces.blank_figure(title, 100 + 28 * len(board), hovermode="closest")
    figure.update_xaxes(
        title_text="Relative WIS",
        type="log",
        range=np.log10([low / 1.08, high * 1.08]).tolist(),
        tickvals=ticks if high / low > 2.2 else None,
    )
    figure.update_yaxes(tickvals=rows, ticktext=names, range=[len(rows) - 0.5, -0.5])
    figure.add_shape(type="line", x0=1, x1=1, y0=0, y1=1, yref="paper", line_color=GREY)
    reach = {
        "array": (board["skill_upper"] - skill).tolist(),
        "arrayminus": (skill - board["skill_lower"]).tolist(),
    }
    return figure.add_scatter(
        x=skill.tolist(),
        y=rows,
        text=names,
        mode="markers",
        marker={"size": 10, "color": COLOURS[0]},
        error_x={**reach, "color": COLOURS[5], "width": 0, "thickness": 3},
        hovertemplate="%{text}: %{x:.2f}<extra></extra>",
        showlegend=False,
    )
