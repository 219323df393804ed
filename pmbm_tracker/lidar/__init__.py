"""The sensor: scans, poses, the background and what is visible."""
