"""Whole trajectories, with hindsight. docs/smoothing.md describes the method."""
