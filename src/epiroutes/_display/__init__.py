"""Plots, flow diagrams, and the main job with its files and its report."""

from epiroutes._display.job import Job, run_job
from epiroutes._display.plotting import plot, save_plot
from epiroutes._display.writing import default_folder, report, write_job

__all__ = ["Job", "default_folder", "plot", "report", "run_job", "save_plot", "write_job"]
