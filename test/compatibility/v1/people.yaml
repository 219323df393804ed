# People at leg or torso height, from a fixed or a moving lidar. These are also the defaults.
/**:
  ros__parameters:
    object_length: 0.5
    object_width: 0.4
    object_speed: 1.2
    sensor_noise: 0.02
