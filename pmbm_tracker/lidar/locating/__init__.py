"""Where the sensor is: odometry, scan matching, timing and rest."""
