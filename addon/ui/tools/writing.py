"""What every button that changes keys does around its job: the ghost, and saying what happened."""

from collections import Counter

from bpy.types import Context, Operator

from ....core.report.results import SEVERITIES, Report, counted
from ....core.rotation import modes
from ....core.steps import Steps
from .. import overlay, settings
from ..findings.words import some_of
from ..state import results

MOST_WARNINGS = 5
NOTHING_TO_DO = {
    "convert": "it is all as asked already, or has no rotation keys",
    "fix": "there is no flip to repair",
    "slerp": "no two neighbouring keys are chosen, or they turn this way already",
    "refit": "the added keys already follow your own, or there are none",
    "clean": "there is nothing of this kind to clean in the chosen keys",
}


def shown(operator: Operator, context: Context, title: str, job: Steps[Report]) -> Steps[None]:
    """Run the job, and show its report as the last result."""
    report = None
    getattr(overlay, "before_job", id)(context)  # TEMP
    try:
        report = yield from job
    finally:
        getattr(overlay, "after_job", lambda *_: 0)(context, report)  # TEMP
    report.findings.sort(key=lambda finding: SEVERITIES.index(finding.severity))
    results.last, results.last_title, results.last_lines = report, title, _lines(report)
    results.last_is_news = True
    panel = settings.of(context)
    settings.resize(panel.messages, len(report.findings))
    panel.message = 0
    settings.redraw(context)
    for finding in report.left_alone[:MOST_WARNINGS]:
        operator.report({"WARNING"}, finding.message)
    operator.report({"WARNING" if report.problems else "INFO"}, report.summary())


def _lines(report: Report) -> list[tuple[str, str]]:
    """The last result as a few lines, each with its icon."""
    totals = report.totals()
    if not report.changed:
        why = "" if report.problems else NOTHING_TO_DO.get(report.command, "")
        return [(f"Nothing changed: {why}" if why else "Nothing changed", "INFO")]
    lines = [(_who(report), "BONE_DATA" if totals["bones"] else "OBJECT_DATA")]
    if chosen := _modes(report):
        lines.append((chosen, "ORIENTATION_GIMBAL"))
    if totals["actions"]:
        keys = f"{totals['keys_before']:,} → {totals['keys_after']:,} keys"
        lines.append((f"{keys} in {counted(totals['actions'], 'action')}", "KEYFRAME"))
        if totals["moved"]:
            lines.append((f"Motion changed by up to {totals['moved']:.3g}°", "IPO_EASE_IN_OUT"))
        lines.append((f"Curves within {totals['error']:.3f}°", "FCURVE"))
    turn, shift = totals.get("scene_error"), totals.get("scene_shift")
    if turn is None or shift is None:
        return [*lines, ("Scene not measured", "SCENE_DATA")]
    turned = _measure(f"{turn:.3f}°", totals["scene_error_at"])
    shifted = _measure(f"{shift:.3%} of the rig", totals["scene_shift_at"])
    return [*lines, (f"Scene error {turned}", "SCENE_DATA"), (f"Shift {shifted}", "BLANK1")]


def _measure(amount: str, where: str | None) -> str:
    return f"{amount}, at {where}" if where and not amount.startswith("0.000") else amount


def _who(report: Report) -> str:
    changed = list(dict.fromkeys((track.object, track.bone) for track in report.changed))
    names = some_of([bone or obj for obj, bone in changed], 2 if len(changed) <= 3 else 1)
    rigs = {obj for obj, bone in changed if bone is not None}
    one_rig = len(rigs) == 1 and all(bone is not None for _, bone in changed)
    return f"{names} of {rigs.pop()}" if one_rig else names


def _modes(report: Report) -> str:
    """Such as "XYZ → ZXY", or "To ZXY (12), YZX (3)" where the bones differ."""
    moves = {
        (track.object, track.bone): (modes.label(track.from_mode), modes.label(track.to_mode))
        for track in report.changed
        if track.from_mode != track.to_mode
    }
    if len(set(moves.values())) == 1:
        return " → ".join(next(iter(moves.values())))
    counts = Counter(to for _, to in moves.values()).most_common()
    return (
        "To " + ", ".join(f"{mode}\N{NO-BREAK SPACE}({n})" for mode, n in counts) if moves else ""
    )
