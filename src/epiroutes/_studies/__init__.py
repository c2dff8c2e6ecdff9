"""Calls that choose an engine and return data: runs, sweeps, scenarios and forecasts."""
