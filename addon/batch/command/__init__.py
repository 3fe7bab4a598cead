"""The command: its flags, and the order in which files are run."""
