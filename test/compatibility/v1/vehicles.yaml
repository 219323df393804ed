# Cars and vans: boxes that point the way they drive.
/**:
  ros__parameters:
    outline: box
    object_length: 4.5
    object_width: 1.8
    object_speed: 8.0
    acceleration: 1.5
    standing_acceleration: 0.7
    turn_acceleration: 0.15
    sensor_noise: 0.03
    max_range: 100.0
    cluster_radii: [2.0, 3.5]
    object_density: 0.001
    ghost_density: 0.0002
    clutter_density: 0.001
    coast_limit: 0.7
