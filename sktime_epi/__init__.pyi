from ._params import HUB_QUANTILES as HUB_QUANTILES
from ._warnings import DataWarning as DataWarning
from ._warnings import FallbackWarning as FallbackWarning
from .datasets._published import fetch_flusight as fetch_flusight
from .datasets._published import fetch_jhu as fetch_jhu
from .datasets._published import load_saint_petersburg as load_saint_petersburg
from .datasets._simulated import make_outbreaks as make_outbreaks
from .datasets._simulated import make_reports as make_reports
from .detection._growth_alarm import GrowthAlarmDetector as GrowthAlarmDetector
from .detection._sequential_trend import SequentialTrendDetector as SequentialTrendDetector
from .evaluation._backtest import backtest as backtest
from .evaluation._leaderboard import leaderboard as leaderboard
from .evaluation._metrics import NormalizedRMSE as NormalizedRMSE
from .evaluation._metrics import WeightedIntervalScore as WeightedIntervalScore
from .evaluation._origins import DateSplitter as DateSplitter
from .evaluation.tuning._tune import TuneResult as TuneResult
from .evaluation.tuning._tune import tune as tune
from .forecasting._age_of_infection import AgeOfInfectionForecaster as AgeOfInfectionForecaster
from .forecasting._auto import AutoEpiForecaster as AutoEpiForecaster
from .forecasting._base.forecaster import BaseEpiForecaster as BaseEpiForecaster
from .forecasting._baseline import BaselineForecaster as BaselineForecaster
from .forecasting._endemic import EndemicForecaster as EndemicForecaster
from .forecasting._ensemble import QuantileEnsembleForecaster as QuantileEnsembleForecaster
from .forecasting._error_correction import ErrorCorrectionForecaster as ErrorCorrectionForecaster
from .forecasting._function import FunctionForecaster as FunctionForecaster
from .forecasting._holt_winters import HoltWintersForecaster as HoltWintersForecaster
from .forecasting._local_median import LocalMedianForecaster as LocalMedianForecaster
from .forecasting._logistic_wave import LogisticWaveForecaster as LogisticWaveForecaster
from .forecasting._moving_trend import MovingTrendForecaster as MovingTrendForecaster
from .forecasting._nowcasting import NowcastForecaster as NowcastForecaster
from .forecasting._percent_growth import PercentGrowthForecaster as PercentGrowthForecaster
from .forecasting._pooled import PooledQuantileForecaster as PooledQuantileForecaster
from .forecasting._regressor import ForecastRegressor as ForecastRegressor
from .forecasting._simulation_trained import (
    SimulationTrainedForecaster as SimulationTrainedForecaster,
)
from .forecasting._sir import SIRForecaster as SIRForecaster
from .forecasting._stochastic_sir import StochasticSIRForecaster as StochasticSIRForecaster
from .hubs._check import check_submission as check_submission
from .hubs._read import read_hubverse as read_hubverse
from .hubs._write import to_hubverse as to_hubverse
from .io._read_counts import read_counts as read_counts
from .nowcasting._nowcast import nowcast as nowcast
from .nowcasting._reader import read_reports as read_reports
from .plotting import plot_backtest as plot_backtest
from .plotting import plot_course as plot_course
from .plotting import plot_forecast as plot_forecast
from .plotting import plot_leaderboard as plot_leaderboard
from .plotting import plot_nowcast as plot_nowcast
from .summaries._diagnose import diagnose as diagnose
from .summaries._milestones import milestones as milestones
from .summaries._situation import situation as situation
from .transformations._conservative_smoother import ConservativeSmoother as ConservativeSmoother
from .transformations._count_cleaner import CountCleaner as CountCleaner
from .transformations._indicators import EpiIndicators as EpiIndicators
from .transformations._reproduction_number import ReproductionNumber as ReproductionNumber

__version__: str
