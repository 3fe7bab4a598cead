"""Rotations as float64 arrays of shape (..., n), in radians. See docs/conventions.md."""
