"""Everything that touches Blender. Importing this package alone does not need bpy."""
