"""The same motion in another rotation mode."""
