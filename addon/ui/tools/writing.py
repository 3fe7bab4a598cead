"""What every button that changes keys does around its job: the ghost, and saying what happened."""

from bpy.types import Context, Operator

from ....core.report.results import SEVERITIES, Report
from ....core.steps import Steps
from .. import overlay, settings
from ..state import results
from . import summary

MOST_WARNINGS = 5


def shown(operator: Operator, context: Context, title: str, job: Steps[Report]) -> Steps[None]:
    """Run the job, and show its report as the last result."""
    report = None
    overlay.before_job(context)
    try:
        report = yield from job
    finally:
        overlay.after_job(context, report)
    show(context, title, report)
    for finding in report.left_alone[:MOST_WARNINGS]:
        operator.report({"WARNING"}, finding.message)
    operator.report({"WARNING" if report.problems or report.warnings else "INFO"}, report.summary())


def show(context: Context, title: str, report: Report) -> None:
    """Make a report the panel's last result."""
    report.findings.sort(key=lambda finding: SEVERITIES.index(finding.severity))
    results.last, results.last_title, results.last_is_news = report, title, True
    results.last_lines = summary.lines(report)
    results.last_details = summary.lines(report, in_full=True)
    for name in results.checked.keys() & {track.object for track in report.changed}:
        results.checked[name].stale = True
    panel = settings.of(context)
    settings.resize(panel.messages, len(report.findings))
    panel.message = 0
    settings.redraw(context)
