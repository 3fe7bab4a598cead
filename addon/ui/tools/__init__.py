"""The operators that run jobs: what they work on, and how they run without freezing Blender."""
