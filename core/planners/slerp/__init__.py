"""Spherical interpolation between keys: choose the spans, fit each, and splice them in."""
