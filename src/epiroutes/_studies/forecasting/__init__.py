"""Forecasts of the counts to come, and backtests of how well they would have done."""

from epiroutes._studies.forecasting.backtests import backtest
from epiroutes._studies.forecasting.forecasts import forecast

__all__ = ["backtest", "forecast"]
