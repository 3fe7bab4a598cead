"""Each job reads the scene, asks `core` for a plan, writes it, and reports."""
