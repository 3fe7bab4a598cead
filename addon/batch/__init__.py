"""The command line. It starts in `cli`."""
