"""Figures and the HTML report."""

from hydrotune.reports.page import write_tune_report

__all__ = ["write_tune_report"]
