"""The sensor: where it is, what it sees, and what the filter is told of it."""
