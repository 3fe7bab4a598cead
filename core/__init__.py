"""Respin's maths. Needs numpy only and never touches Blender."""
