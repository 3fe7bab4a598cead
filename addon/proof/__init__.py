"""Proves a job by playing the scene before and after it. It starts in `scene_proof`."""
