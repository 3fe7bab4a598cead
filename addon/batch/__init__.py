"""The command line. Only `worker`, and what it imports, needs bpy."""
