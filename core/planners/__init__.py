"""One planner for each job: tracks in, new keys or findings out."""
