# The model of the paper's third scenario: bare points once a second, on 400 m by 400 m.
/**:
  ros__parameters:
    detection_probability: 0.9
    clutter_density: 0.000375  # 60 points a scan
    ghost_density: 0.0
    sensor_noise: 0.0
    occlusion: false
    lifetime: 99.5  # p_S = 0.99
    acceleration: 0.1
    standing_acceleration: 1.0
    stepwise_noise: true
    extent_memory: 9.49
    rate_memory: 19.5  # eta = 1 / 0.95
    extent_confidence: 6.0
    rate_confidence: 64.0
    object_length: 8.0
    object_width: 2.0
    object_density: 0.0
    # weight, x, y, position_std, vx, vy, velocity_std, size, points
    birth: [
      0.07,  75.0,  75.0, 1.0, 0.0, 0.0, 3.54, 5.0, 8.0,
      0.07,  75.0, -75.0, 1.0, 0.0, 0.0, 3.54, 5.0, 8.0,
      0.07, -75.0,  75.0, 1.0, 0.0, 0.0, 3.54, 5.0, 8.0,
      0.07, -75.0, -75.0, 1.0, 0.0, 0.0, 3.54, 5.0, 8.0]
    initial: [
      0.07,  75.0,  75.0, 1.0, 0.0, 0.0, 3.54, 5.0, 8.0,
      0.07,  75.0, -75.0, 1.0, 0.0, 0.0, 3.54, 5.0, 8.0,
      0.07, -75.0,  75.0, 1.0, 0.0, 0.0, 3.54, 5.0, 8.0,
      0.07, -75.0, -75.0, 1.0, 0.0, 0.0, 3.54, 5.0, 8.0]
    cluster_radii: [2.0, 5.0]
    partitions: [distance, prediction, sub, em]
    gate: 5.0
    prune_below: 0.001
    max_hypotheses: 20
    recycle_below: 0.001
    merge_below: 0.2
    max_range: 200.0
