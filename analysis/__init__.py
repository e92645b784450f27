"""Results into answers: statistics, plots and the report of a study."""

from analysis.folder import load_results, load_sweep
from analysis.plots.costs import plot_cost_by_duration, plot_distributions, plot_stage_costs
from analysis.plots.differences import plot_differences
from analysis.plots.threshold import plot_threshold
from analysis.report.page import write_report
from analysis.report.text import text_report
from analysis.results import Results, StudyFacts
from analysis.sweep import SweepResults
from analysis.threshold import Threshold, threshold

__all__ = [
    "Results",
    "StudyFacts",
    "SweepResults",
    "Threshold",
    "load_results",
    "load_sweep",
    "plot_cost_by_duration",
    "plot_differences",
    "plot_distributions",
    "plot_stage_costs",
    "plot_threshold",
    "text_report",
    "threshold",
    "write_report",
]
