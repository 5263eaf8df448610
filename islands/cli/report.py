"""`islands report`."""

from islands.cli.results import Folder


def report(folder: Folder) -> None:
    """Write FOLDER/report.html, with the charts of a run or a study. It works offline."""
    from islands.reports import write_report

    print(write_report(folder), flush=True)
