"""Backtests of named models and what they show, for the terminal, the report and the portal."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from rich.progress import Progress
from scipy.special import stdtr

from .._warnings import DataWarning, FallbackWarning
from ..evaluation._backtest import backtest
from ..evaluation._leaderboard import leaderboard
from ..evaluation._origins import spaced_origins
from ..evaluation.tuning._tune import TuneResult
from ..forecasting._base.checks import Checks
from ..forecasting._base.composites import reads_known
from ._dataset import Dataset
from ._messages import counted
from ._options import known_name
from ._output import console

_USUAL, _LUCK = "auto-epi", 0.05


@dataclass(frozen=True)
class Comparison:
    """The baseline always takes part, since it is the scale of the skill."""

    data: Dataset
    horizon: int
    results: pd.DataFrame
    board: pd.DataFrame

    @classmethod
    def run(
        cls,
        data: Dataset,
        names: Iterable[str],
        horizon: int | None = None,
        origins: int | pd.Index = 10,
        *,
        parallel: bool = False,
        quiet: bool = False,
        settings: Mapping[str, list[str] | None] | None = None,
    ) -> Comparison:
        """Backtest from the given dates, or from up to so many."""
        models = {
            name: data.forecaster(name, (settings or {}).get(name))
            for name in [*map(known_name, names), "baseline"]
        }
        panel = data.settled().panel
        n_origins = origins if isinstance(origins, int) else len(origins)
        steps = data.horizon(horizon, len(models) * min(n_origins, panel.length))
        if isinstance(origins, int):
            origins = panel.calendar.labels(spaced_origins(panel, steps, origins))
        # What is amiss in the counts is said once here, rather than for each model and origin.
        baseline = models["baseline"]
        diagnosis = baseline._diagnose(panel)
        if not data.late:
            Checks(panel, diagnosis, baseline.cumulative).report()
        y, screen = panel.to_pandas(), console(stderr=True)
        tables: list[pd.DataFrame] = []
        with Progress(
            console=screen, transient=True, disable=quiet or not screen.is_terminal
        ) as bar:
            task = bar.add_task("", total=len(models))
            for name, model in models.items():
                bar.update(task, description=f"Backtesting {name:<18}", completed=len(tables))
                with warnings.catch_warnings():
                    for kind in (FallbackWarning, DataWarning):
                        warnings.simplefilter("ignore", kind)
                    rows = backtest(
                        {name: data.nowcasting(model)},
                        y,
                        fh=steps,
                        origins=origins,
                        backend="loky" if parallel else None,
                        X=data.X(model),
                        progress=False,
                    )
                tables.append(rows)
        results = pd.concat(tables, ignore_index=True)
        case_size = float(np.median(diagnosis.counts.case_sizes[:, -1]))
        return cls(
            data, steps, results, leaderboard(results, baseline="baseline", offset=case_size)
        )

    @property
    def best(self) -> str:
        """The winner's name."""
        return str(self.board.index[0])

    @cached_property
    def chosen(self) -> str:
        """The model to forecast with: Auto, unless the winner beat it by more than luck."""
        if _USUAL not in self.board.index or self.board.loc[_USUAL, "failures"]:
            return self.best
        return self.best if self.best != _USUAL and self._beats_auto() else _USUAL

    def _beats_auto(self) -> bool:
        """The skill's interval must say so, and so must a paired test of the origins' scores.

        The winner is the luckiest of several models, so the test's level is shared among them.
        """
        pair = self.results[self.results["model"].isin([self.best, _USUAL])]
        if not leaderboard(pair, baseline=_USUAL).loc[self.best, "skill_upper"] < 1:
            return False
        scored = pair.dropna(subset="observed").groupby("origin")
        scores = pd.DataFrame([leaderboard(rows)["wis"] for _, rows in scored])
        leads = ((scores[self.best] - scores[_USUAL]) / scores.sum(axis=1)).fillna(0.0)
        t = leads.mean() / max(leads.sem(), 1e-12)
        return bool(stdtr(len(leads) - 1, t) < _LUCK / (len(self.board) - 1))

    @property
    def choice(self) -> str:
        """Which model forecasts, and why."""
        if self.chosen != self.best:
            return (
                f"Forecast with {_USUAL}, the default. It scored worse than {self.best} here, but "
                "these data are too few to show which of the two is better."
            )
        if self.best != _USUAL and _USUAL in self.board.index:
            return (
                f"Forecast with {self.best}. It scored better than {_USUAL}, by too much to be "
                "luck."
            )
        return f"Forecast with {self.best}, which scored best."

    def track_record(self, name: str) -> str:
        """How a model did, in plain words."""
        row, n_places = self.board.loc[name], len(self.data.places)
        if np.isnan(row["wis"]):
            return f"On these data's past, {name} gave no forecast to score."
        where = f" in {n_places:,} places" if n_places > 1 else ""
        tried = (
            f"The same model forecast {self.scope}{where}. What "
            f"then happened lay inside its 95% interval {row['coverage_95']:.0%} of the time, and "
            f"inside its 50% interval {row['coverage_50']:.0%} of the time."
        )
        if name == "baseline" or np.isnan(skill := row["relative_skill"]):
            return tried
        size = f"{abs(1 - skill):.0%} {'smaller' if skill < 1 else 'larger'}"
        is_sure = row["skill_upper"] < 1 or row["skill_lower"] > 1
        luck = "" if is_sure else ", though on this much data that could be chance"
        return f"{tried} Its errors were {size} than those of repeating the latest counts{luck}."

    @property
    def caveat(self) -> str:
        """Which models had any known covariates; empty if there are none."""
        if not (flags := " and ".join(self.data.known_flags)):
            return ""
        readers = [name for name in self.board.index if reads_known(self.data.forecaster(name))]
        who = f"Only {' and '.join(sorted(readers))}" if readers else "None of these models"
        return f"{who} read{'' if len(readers) > 1 else 's'} {flags}."

    @property
    def scope(self) -> str:
        """What was forecast."""
        first = "1 to " if self.horizon > 1 else ""
        origins = counted(self.results["origin"].nunique(), "past date")
        return f"{first}{self.data.steps(self.horizon)} ahead from {origins}"

    @property
    def verdict(self) -> str:
        """How far the winner's lead can be trusted."""
        row = self.board.iloc[0]
        if self.best == "baseline" or not row["relative_skill"] < 1:
            return "No model beat the baseline, which repeats the latest counts."
        if round(row["relative_skill"], 2) == 1:
            return "No model did much better than the baseline, which repeats the latest counts."
        lead = f"{self.best} scored {1 - row['relative_skill']:.0%} better than the baseline"
        if np.isnan(row["skill_upper"]) or row["skill_upper"] >= 1:
            return f"{lead}, but on this much data that could be luck."
        return f"{lead}, which is too much to be luck."


def tuning_verdict(result: TuneResult) -> str:
    """What tuning gained on dates that the search did not see."""
    tuned, default = result.holdout_score_, result.default_holdout_score_
    if np.isnan(tuned) or np.isnan(default):
        return "The later dates could not be scored, so the gain is unchecked."
    if tuned >= default:
        return "Tuning gained nothing on later dates: the defaults are the safer choice."
    return f"On later dates, tuning cut the WIS by {1 - tuned / default:.1%}."
