import numpy as np
import pandas as pd
import pytest
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.trend import TrendForecaster

from sktime_epi import (
    AutoEpiForecaster,
    BaselineForecaster,
    MovingTrendForecaster,
    backtest,
    leaderboard,
    plot_backtest,
    plot_course,
    plot_forecast,
    plot_leaderboard,
)
from tests.series import panel, panel_of, wave


def drawn(figure, name):
    return [list(trace.y) for trace in figure.data if trace.name == name]


def test_the_fan_holds_the_forecasters_numbers_and_what_then_happened():
    y = wave()
    model = MovingTrendForecaster().fit(y[:80])
    figure = plot_forecast(model, y, fh=7, history=20)
    assert drawn(figure, "Forecast") == [model.predict(7).tolist()]
    for coverage in (0.5, 0.8, 0.95):
        bounds = model.predict_interval(7, coverage=coverage).to_numpy().T[::-1]
        assert drawn(figure, f"{coverage:.0%} interval") == pytest.approx(bounds)
    assert drawn(figure, "Observed") == [y[60:80].tolist()]
    assert drawn(figure, "Actual") == [y[80:87].tolist()]


def test_a_table_of_quantiles_for_a_panel():
    quantiles = BaselineForecaster().fit(panel()).predict_quantiles(3, alpha=[0.05, 0.5, 0.95])
    with pytest.raises(ValueError, match="Set location to one of a, b, c"):
        plot_forecast(quantiles)
    figure = plot_forecast(quantiles, panel(), location="b")
    assert drawn(figure, "90% interval")[1] == quantiles.loc["b"]["cases", 0.05].tolist()
    assert figure.layout.title.text == "b: cases"


@pytest.mark.parametrize(("model", "n_bands"), [(NaiveForecaster(), 2), (TrendForecaster(), 0)])
def test_other_packages_forecasters_on_periods(model, n_bands):
    y = wave().to_period()
    figure = plot_forecast(model.fit(y, fh=[1, 2]), y)
    assert drawn(figure, "Forecast") == [model.predict().tolist()]
    assert len(drawn(figure, "50% interval")) == n_bands
    assert pd.Timestamp(figure.data[-1].x[0]) == y.index[-1].start_time + pd.Timedelta(days=1)


def test_the_counts_first_is_a_clear_mistake():
    with pytest.raises(TypeError, match="then the counts"):
        plot_forecast(wave(), MovingTrendForecaster().fit(wave()))


def test_backtests_and_leaderboards_keep_names_as_text(tmp_path):
    y = panel_of(**{"<b>x": wave(), "y": wave(seed=1)})
    models = {"<a href=x>": MovingTrendForecaster(), "baseline": BaselineForecaster()}
    results = backtest(models, y, fh=3, origins=wave().index[[60, 70, 80]])
    results.to_csv(tmp_path / "saved.csv")
    own = results.query("model == '<a href=x>' and location == '<b>x'")
    for table in (results, pd.read_csv(tmp_path / "saved.csv")):
        figure = plot_backtest(table, model="<a href=x>", location="<b>x")
        assert np.ravel(drawn(figure, "&lt;a href=x&gt;")) == pytest.approx(own["predicted"])
        assert np.ravel(drawn(figure, "95% interval")[::2]) == pytest.approx(own[0.975])
        assert figure.layout.title.text == "&lt;b&gt;x: cases"
    assert len(drawn(plot_backtest(results, y, location="y"), "baseline")) == 3
    board = leaderboard(results, baseline="baseline")
    figure = plot_leaderboard(board)
    (points,) = figure.data
    assert list(points.x) == board["relative_skill"].tolist()
    assert np.add(points.x, points.error_x.array) == pytest.approx(board["skill_upper"])
    assert set(figure.layout.yaxis.ticktext) == {"&lt;a href=x&gt;", "baseline"}


def test_the_course_shows_the_forecasters_weeks_and_peak():
    y = panel(63)
    model = AutoEpiForecaster(course="outbreak").fit(y)
    figure = plot_course(model, location="b", n_paths=3)
    assert drawn(figure, "Observed") == [y.loc["b"].to_numpy().reshape(9, 7).sum(axis=1).tolist()]
    medians = model.predict_period_sums("W-SUN", 26, alpha=0.5).loc["b"].iloc[:, 0]
    assert drawn(figure, "Forecast")[0] == pytest.approx(medians.tolist())
    assert len(drawn(figure, "Sample paths")) == 3
    low, middle, high = model.predict_peak(alpha=[0.05, 0.5, 0.95]).loc["b"]
    cross, mark = drawn(figure, "Peak")
    assert [*cross[-2:], *mark] == pytest.approx([low, high, middle])
    with pytest.raises(ValueError, match="Set location"):
        plot_course(model)
    with pytest.raises(TypeError, match="QuantileEnsembleForecaster"):
        plot_course(NaiveForecaster())
