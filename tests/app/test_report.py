import numpy as np
import pytest

from sktime_epi import backtest, leaderboard
from sktime_epi.app._registry import make_forecaster
from tests.app.pages import cells, figures, fits_a_phone, trace


def test_the_report_works_offline_and_shows_the_librarys_numbers(run, counts, page, tmp_path):
    models = {name: make_forecaster(name) for name in ("sir", "holt-winters", "baseline")}
    assert run("compare", *counts.args, "-m", ",".join(models), "--html", "r.html").code == 0
    page.context.set_offline(True)
    page.goto((tmp_path / "r.html").as_uri())

    board = leaderboard(backtest(models, counts.y, fh=14), baseline="baseline")
    assert [row[0] for row in cells(page, "#leaderboard")] == board.index.tolist()
    shown = board[["wis", "relative_skill", "skill_lower", "skill_upper"]].to_numpy()
    assert figures(page, "#leaderboard")[:, :4] == pytest.approx(shown, abs=0.05)

    best = models[board.index[0]].fit(counts.y)
    point, intervals = best.predict(14).loc["06"], best.predict_interval(14, coverage=[0.5, 0.95])
    expected = np.column_stack([point, intervals.loc["06"]])
    assert figures(page, "#forecast-0") == pytest.approx(expected, abs=0.5)
    assert trace(page, "#fan-0", "Forecast") == pytest.approx(point["cases"].tolist())
    assert page.locator(".js-plotly-plot:has(.scatterlayer .trace)").count() == 7
    assert f"{counts.hostile}: cases" in page.locator("h2").all_inner_texts()
    assert fits_a_phone(page)
