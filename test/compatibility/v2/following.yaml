# A robot without odometry that follows a person. That person stands still in the scan, so shape alone decides.
/**:
  ros__parameters:
    background: false
    scan_matching: false
