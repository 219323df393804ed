"""From ROS messages to results: the one shell round `Tracker` that the node and `track` share. It needs no ROS."""

from pmbm_tracker.io.pipeline.pipeline import Pipeline

__all__ = ["Pipeline"]
