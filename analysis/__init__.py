"""Results into answers: statistics, plots and the report of a study."""

from analysis.alternatives import AlternativeResults
from analysis.loading import load_alternatives, load_results, load_sweep, with_prices
from analysis.pages.call_list import call_list, write_call_list
from analysis.pages.day_page import write_day_page
from analysis.pages.gantt import plot_duties
from analysis.pages.revision import driver_orders
from analysis.pages.schedule_page import plot_schedule_cost, write_schedule_page
from analysis.pages.time_distance import plot_time_distance
from analysis.plots.costs import (
    plot_consequences,
    plot_convergence,
    plot_cost_by_cause,
    plot_cost_by_duration,
    plot_distributions,
    plot_regret,
    plot_stage_costs,
    plot_tail_costs,
)
from analysis.plots.differences import (
    plot_differences,
    plot_differences_by_duration,
    plot_differences_by_overrun,
    plot_differences_by_place,
    plot_differences_by_time,
    plot_money_differences,
)
from analysis.plots.maps import plot_cost_map, plot_difference_map, plot_network
from analysis.plots.reserves import plot_reserve_curve, plot_reserve_use, plot_reserves_per_day
from analysis.plots.sweep import (
    plot_point_differences,
    plot_sweep_costs,
    plot_sweep_differences,
    plot_sweep_heat_map,
)
from analysis.plots.threshold import plot_threshold
from analysis.report.findings import finding
from analysis.report.headline import headline
from analysis.report.page import write_report
from analysis.report.slider import probability_slider
from analysis.report.text import text_report
from analysis.report.where import where_finding
from analysis.results import Results, StudyFacts
from analysis.statistics.measures import regret, tail_costs
from analysis.statistics.patterns import costs_by, differences_by
from analysis.statistics.reserves import reserve_use
from analysis.sweep import SweepResults
from analysis.threshold import Threshold, threshold
from sim.experiment.statistics import StudyVerdict

__all__ = [
    "AlternativeResults",
    "Results",
    "StudyFacts",
    "StudyVerdict",
    "SweepResults",
    "Threshold",
    "call_list",
    "costs_by",
    "differences_by",
    "driver_orders",
    "finding",
    "headline",
    "load_alternatives",
    "load_results",
    "load_sweep",
    "plot_consequences",
    "plot_convergence",
    "plot_cost_by_cause",
    "plot_cost_by_duration",
    "plot_cost_map",
    "plot_difference_map",
    "plot_differences",
    "plot_differences_by_duration",
    "plot_differences_by_overrun",
    "plot_differences_by_place",
    "plot_differences_by_time",
    "plot_distributions",
    "plot_duties",
    "plot_money_differences",
    "plot_network",
    "plot_point_differences",
    "plot_regret",
    "plot_reserve_curve",
    "plot_reserve_use",
    "plot_reserves_per_day",
    "plot_schedule_cost",
    "plot_stage_costs",
    "plot_sweep_costs",
    "plot_sweep_differences",
    "plot_sweep_heat_map",
    "plot_tail_costs",
    "plot_threshold",
    "plot_time_distance",
    "probability_slider",
    "regret",
    "reserve_use",
    "tail_costs",
    "text_report",
    "threshold",
    "where_finding",
    "with_prices",
    "write_call_list",
    "write_day_page",
    "write_report",
    "write_schedule_page",
]
