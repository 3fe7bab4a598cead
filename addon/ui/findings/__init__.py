"""The list of findings: keeping it true, going to one, and mending it."""
