import importlib.util

# Without Blender only the core tests can run, and that they do is part of what is tested.
collect_ignore = [] if importlib.util.find_spec("bpy") else ["addon", "package"]
