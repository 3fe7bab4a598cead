"""The one way from a request to a report: plan, write, prove, commit. It starts in `run`."""
