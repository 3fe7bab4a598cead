"""The only code that knows how Blender stores rotations, actions and what depends on them."""
