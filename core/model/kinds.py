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
    "stage_skipped",
    # Accuracy
    "forced",
    "over_tolerance",
    "between_frames",
    "approximate",
    "values_used",
    # The scene proof
    "not_played",
    "sampled",
    "unstable_scene",
    # Motion
    "fixed",
    "moved",
    "spikes_removed",
    "smoothed",
    "loop_closed",
    "turn_kept",
    "reduced",
    "flip_removed",
    "spin_removed",
    "modifier_fitted",
    "loop_fitted",
    "loop_extended",
    # Curves
    "curve_kept",
    "curve_locked",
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
    "order_used",
    "keying_set_updated",
    # The file
    "upgraded",
    "downgraded",
    "missing_library",
    "cache_copied",
    "cache_left",
    "not_packed",
    "action_followed",
    "library_moved",
    "not_proven",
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
    "locked",
    "sparse",
    "stepped",
    "too_short",
    "keyed_mode",
    "delta",
    "constraint",
    "driver",
    "nla",
    "shader",
    "scene",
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
