"""The experiments that `reproduce` knows."""

from importlib import import_module
from pathlib import Path

from ordered_signals.evaluation.reports.report import Report

PAPERS = ("fu", "ganzfried-sandholm", "gilpin-sandholm", "leaderboard", "schmid", "shi-littman")


def run_paper(name: str, quick: bool, folder: Path) -> Report:
    """Each paper's module has `run(quick)`. Finished parts are cached, so a rerun resumes."""
    report: Report = import_module(f"{__package__}.{name.replace('-', '_')}").run(quick)
    report.title += ", at the quick size" * quick
    report.save(folder)
    return report
