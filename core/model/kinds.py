"""The fixed words of a report. docs/reports.md and docs/checking.md say what each means."""

from typing import Literal

Severity = Literal["error", "warning", "note"]

# What a finding is about.
Kind = Literal[
    # Found by Check
    "gimbal",
    "euler_jump",
    "quaternion_flip",
    "axis_flip",
    "blend_flip",
    "zero_quaternion",
    "mode_mismatch",
    "no_safe_order",
    "spike",
    "jitter",
    "loop_seam",
    "unreadable",
    # What was not done
    "left_alone",
    "unmatched_action",
    "no_match",
    "stepped",
    # Accuracy
    "forced",
    "over_tolerance",
    "between_frames",
    "approximate",
    "values_used",
    # Motion
    "fixed",
    "moved",
    "flip_removed",
    "spin_removed",
    "modifier_fitted",
    "loop_fitted",
    "loop_extended",
    # Curves
    "curve_kept",
    "curve_muted",
    "curve_removed",
    "modifier_removed",
    "mode_keys_removed",
    # Actions
    "action_copied",
    "ambiguous_action",
    "frame_range_set",
    # Constraints and drivers
    "order_pinned",
    "driver_muted",
    "driver_moved",
    "python_driver",
    # The file
    "upgraded",
    "downgraded",
    "missing_library",
]

# Why something was left alone, or had to be forced.
Cause = Literal[
    "bad_key",
    "zero_quaternion",
    "too_long",
    "too_fast",
    "tolerance",
    "endless",
    "loop",
    "modifier",
    "easing",
    "muted",
    "keyed_mode",
    "delta",
    "constraint",
    "driver",
    "nla",
    "shared",
    "linked",
    "read_only",
    "linked_by_shot",
    "missing_library",
    "odd_path",
    "no_safe_order",
    "unclear",
    "unaligned_keys",
    "write_failed",
]
