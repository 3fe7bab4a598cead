"""One module for each job, with its `plan`: it reads, asks `core`, and changes nothing."""
