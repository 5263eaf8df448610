"""Pictures of a run or a study: one self-contained HTML file, or one Matplotlib figure."""

from islands.reports.assembly import plot, write_report

__all__ = ["plot", "write_report"]
