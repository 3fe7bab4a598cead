"""Processes that open files in Blender. Only `worker`, and what it imports, needs bpy."""
