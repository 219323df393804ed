"""Messages and tf in, `Scan`s out; and the bags, tables and messages that the results are written to."""
