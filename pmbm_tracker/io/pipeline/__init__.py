"""ROS messages and tf in, `Scan`s out, and the one shell that steps a tracker with them. It needs no ROS."""
