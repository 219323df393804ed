"""Simulation, metrics and plots. The tracker itself uses none of this."""
