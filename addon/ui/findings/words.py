"""The short names under which findings are shown."""

from bpy.app import version

from ....core.report.results import Finding, Report, counted, subjects

_SWATCH = "STRIP_COLOR" if version >= (4, 4) else "SEQUENCE_COLOR"
ICONS = {"error": f"{_SWATCH}_01", "warning": f"{_SWATCH}_03", "note": f"{_SWATCH}_05"}
_TITLES = {
    "gimbal": "Gimbal lock",
    "euler_jump": "Euler jump",
    "quaternion_flip": "Sign flip",
    "blend_flip": "Flip in blend",
    "zero_quaternion": "Near zero",
    "mode_mismatch": "Wrong mode",
}


def title(finding: Finding) -> str:
    return _TITLES.get(finding.kind, finding.kind.replace("_", " ").capitalize())


def subject(finding: Finding) -> str:
    return finding.bone or finding.object or finding.action or ""


def frames(finding: Finding) -> str:
    if finding.start is None or finding.end is None:
        return ""
    first, last = round(finding.start), round(finding.end)
    if first == last:
        return str(first)
    return f"{first}–{last}" if first >= 0 else f"{first} to {last}"


def some_of(names: list[str], most: int = 2) -> str:
    """Such as "hand.L, hand.R and 3 more"."""
    if len(names) > most + 1:
        names = [*names[:most], f"{len(names) - most:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def check_summary(report: Report, objects: list[str]) -> str:
    """What was found, and in what. `objects` are all that were looked at, with keys or not."""
    # Keys that do not play have a finding, but no track.
    places = [(t.object, t.bone, t.action) for t in report.tracks]
    places += [(f.object, f.bone, f.action) for f in report.findings if f.object and f.action]
    keyed = list(dict.fromkeys(obj for obj, _, _ in places))
    problems, notes = len(report.problems), len(report.findings) - len(report.problems)
    found = counted(problems, "problem") if problems else "No problems"
    if notes:
        found += f" and {counted(notes, 'note')}" if problems else f", {counted(notes, 'note')},"
    if not keyed:
        if report.findings:
            return f"{found} in {some_of(objects)}"
        return f"Nothing to check: no rotation keys on what was chosen of {some_of(objects)}"
    totals = {
        "objects": len({obj for obj, bone, _ in places if bone is None}),
        "bones": len({(obj, bone) for obj, bone, _ in places if bone is not None}),
        "actions": len({action for _, _, action in places if action is not None}),
    }
    if not totals["bones"]:
        where = some_of(keyed)
    elif len(keyed) == 1:
        where = f"{counted(totals['bones'], 'keyed bone')} of {keyed[0]}"
    else:
        where = subjects(totals["bones"], totals["objects"])
    return f"{found} in {where} ({counted(totals['actions'], 'action')})"
