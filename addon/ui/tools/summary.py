"""A job's report in the few lines of Last Result."""

import re
from collections import defaultdict

from ....core.report.results import Report, counted, scene_is_same
from ....core.rotation import modes
from ..findings.words import some_of
from ..state import Line

NOTHING_TO_DO = {
    "convert": "the mode is as asked already, or there are no rotation keys",
    "fix": "there is no flip to repair",
    "slerp": "no two neighbouring keys are chosen, or they turn this way already",
    "refit": "the added keys already follow your own, or there are none",
    "relax": "there are no added keys or fitted handles to remove",
    "clean": "there is nothing of this kind to clean in the chosen keys",
}
MOST_NAMES = 6  # for each mode, in the details


def lines(report: Report, in_full: bool = False) -> list[Line]:
    totals = report.totals()
    if not report.changed:
        job = "relax" if report.relaxed else report.command
        why = "" if report.findings else NOTHING_TO_DO.get(job, "")
        return [Line(f"Nothing changed: {why}" if why else "Nothing changed", "INFO")]
    found = [Line(_who(report, in_full), "BONE_DATA" if totals["bones"] else "OBJECT_DATA")]
    found += [Line(text, "ORIENTATION_GIMBAL") for text in _modes(report, in_full)]
    if totals["actions"]:
        keys = f"{totals['keys_before']:,} → {totals['keys_after']:,} keys"
        found.append(Line(f"{keys} in {counted(totals['actions'], 'action')}", "KEYFRAME"))
        if totals["moved"]:
            found.append(Line(f"Motion changed by up to {totals['moved']:.3g}°", "IPO_EASE_IN_OUT"))
        is_over = report.tolerance is not None and round(totals["error"], 3) > report.tolerance
        if in_full or is_over or not totals["moved"]:
            found.append(_figure(f"Curves within {totals['error']:.3f}°", "FCURVE", is_over))
    if not report.scene_error and any(finding.kind == "not_played" for finding in report.findings):
        return [*found, Line("Scene not measured", "SCENE_DATA")]
    if totals["moved"] and scene_is_same(totals):
        return [*found, Line("Other frames play as before", "SCENE_DATA")]
    return found + _scene(report, in_full)


def _figure(text: str, icon: str, is_over: bool) -> Line:
    if is_over:
        return Line(f"{text}, over the limit", "ERROR", is_alert=True)
    return Line(text, icon)


def _scene(report: Report, in_full: bool) -> list[Line]:
    turn, shift, over = report.scene_error, report.scene_shift, report.scene_over_limit
    if turn is None or shift is None:  # every frame was meant to change
        return []
    turn_at = _place(turn.where, in_full) if round(turn.amount, 3) else ""
    shift_at = _place(shift.where, in_full) if round(shift.amount, 5) else ""
    found = [
        _figure(f"Scene error {turn.amount:.3f}°", "SCENE_DATA", "turn" in over),
        Line("" if turn_at == shift_at else turn_at, "BLANK1", is_aside=True),
        _figure(f"Scene shift {shift.amount:.3%} of the rig", "EMPTY_ARROWS", "move" in over),
        Line(shift_at, "BLANK1", is_aside=True),
    ]
    return [line for line in found if line.text]


def _place(where: str, in_full: bool) -> str:
    """In short, 'Rig / hand in "Walk" at frame 12' is "hand, frame 12"."""
    parts = re.fullmatch(r"(?:.*? / )?(.*?) in (?:the scene )?\".*\" at frame (\S+)", where)
    return where if in_full or not parts else f"{parts[1]}, frame\N{NO-BREAK SPACE}{parts[2]}"


def _who(report: Report, in_full: bool) -> str:
    changed = list(dict.fromkeys((track.object, track.bone) for track in report.changed))
    names = some_of([bone or obj for obj, bone in changed], MOST_NAMES if in_full else 1)
    rigs = {obj for obj, bone in changed if bone is not None}
    one_rig = len(rigs) == 1 and all(bone is not None for _, bone in changed)
    return f"{names} of {rigs.pop()}" if one_rig and in_full else names


def _modes(report: Report, in_full: bool) -> list[str]:
    """Such as "XYZ → ZXY", or "To ZXY (12), YZX (3)" where the bones differ."""
    moves = {
        (track.object, track.bone): (modes.label(track.from_mode), modes.label(track.to_mode))
        for track in report.changed
        if track.from_mode != track.to_mode
    }
    if len(set(moves.values())) <= 1:
        return [" → ".join(move) for move in set(moves.values())]
    names = defaultdict(list)
    for (obj, bone), (_, mode) in moves.items():
        names[mode].append(bone or obj)
    ranked = sorted(names, key=lambda mode: -len(names[mode]))
    if len(ranked) == 1:
        return [f"To {ranked[0]}"]
    if in_full:
        return [f"To {mode}: {some_of(names[mode], MOST_NAMES)}" for mode in ranked]
    return ["To " + ", ".join(f"{mode}\N{NO-BREAK SPACE}({len(names[mode])})" for mode in ranked)]
