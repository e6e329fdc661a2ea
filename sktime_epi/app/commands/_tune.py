"""The tune command."""

from __future__ import annotations

import math
import shlex
from pathlib import Path

from ...evaluation.tuning._tune import TuneResult, tune
from .._dataset import Dataset
from .._options import Reading
from .._output import check_target, for_file, forecast_rows, say, write_table
from .._registry import WITH_WEEKDAYS, known_name
from .._text_tables import number

_INNER = "forecaster__"


def run_tune(
    file: Path,
    reading: Reading,
    name: str,
    settings: list[str] | None,
    horizon: int | None,
    trials: int,
    storage: str | None,
    out: Path | None,
    parallel: bool,
) -> None:
    """Print the best parameters and their worth. Those given with --set stay as they are."""
    name = known_name(name)
    study = Path(storage) if storage and "://" not in storage else None
    check_target(out, file, study)
    check_target(study, file, table=False)
    data = Dataset.to_forecast(file, reading)
    model, steps = data.forecaster(name, settings), data.horizon(horizon, 24)
    fixed = {setting.partition("=")[0].strip() for setting in settings or []}
    fixed |= {"weekdays"} if name.endswith(WITH_WEEKDAYS) else set()
    space = {key: values for key, values in model.search_space().items() if key not in fixed}
    if not space:
        raise ValueError(f"--set fixes every parameter that {name} would tune. Leave one free.")
    data.check_unread(model)
    result = tune(
        data.nowcasting(model),
        data.settled().panel.to_pandas(),
        fh=steps,
        n_trials=trials,
        space={f"{_INNER}{key}": values for key, values in space.items()} if data.late else space,
        storage=storage,
        X=data.signals,
        backend="loky" if parallel else None,
    )
    show = say if str(out) == "-" else print
    found = [f"{key.removeprefix(_INNER)}={value}" for key, value in result.best_params_.items()]
    options = " ".join(f"--set {shlex.quote(pair)}" for pair in [*(settings or []), *found])
    show(f"Best of {len(result.study_.trials)} trials: --model {name} {options}".rstrip())
    show(f"WIS at the {len(result.search_origins_)} dates searched: {_scores(result, False)}")
    show(f"WIS at {len(result.holdout_origins_)} later dates: {_scores(result, True)}")
    show(worth(result))
    if out:
        best = result.best_forecaster_
        best = best.fit(data.panel.to_pandas()) if data.late else best
        write_table(for_file(forecast_rows(best, steps, data.place)), out)


def worth(result: TuneResult) -> str:
    """What tuning gained on dates that the search did not see."""
    tuned, default = result.holdout_score_, result.default_holdout_score_
    if math.isnan(tuned) or math.isnan(default):
        return "The later dates could not be scored, so the gain is unchecked."
    if tuned >= default:
        return "Tuning gained nothing on later dates: the defaults are the safer choice."
    return f"On later dates, tuning cut the WIS by {1 - tuned / default:.1%}."


def _scores(result: TuneResult, later: bool) -> str:
    untuned = [
        t.value for t in result.study_.trials if "defaults" in t.user_attrs and t.value is not None
    ]
    tuned = result.holdout_score_ if later else result.best_score_
    default = result.default_holdout_score_ if later else next(iter(untuned), None)
    return f"{number(tuned, ',.2f')} tuned, {number(default, ',.2f')} untuned"
