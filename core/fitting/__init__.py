"""Keys and handles that follow a motion within an allowed error. See docs/fitter.md."""
