"""From the files that a `read` takes to a validated case."""
