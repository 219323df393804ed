"""The simulator and the metrics. The tracker itself uses none of this."""
