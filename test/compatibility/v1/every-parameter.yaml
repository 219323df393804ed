/pmbm_tracker:
  ros__parameters:
    scan_topics: [scan]
    odometry_topic: odom
    map_topic: ''
    fixed_frame: odom
    region: [0.0, -5.0, 40.0, -5.0, 40.0, 5.0]
    body_masks: [-0.3, -0.2, 0.3, 0.2]
    body_frame: base_link
    min_height: -0.3
    max_height: 0.3
    max_range: 100.0
    transform_timeout: 0.3
    restart_gap: 10.0
    object_length: 4.5
    object_width: 1.8
    object_speed: 8.0
    acceleration: 1.5
    outline: box
    turn_acceleration: 0.15
    standing_acceleration: 0.7
    stepwise_noise: false
    lifetime: 30.0
    extent_memory: 0.5
    rate_memory: 1.0
    extent_confidence: 20.0
    rate_confidence: 10.0
    points_per_object: 4.0
    object_density: 0.001
    birth: []
    initial: []
    sensor_noise: 0.03
    detection_probability: 0.95
    clutter_density: 0.001
    ghost_density: 0.0002
    occlusion: true
    sensor_position: []
    coast_limit: 0.7
    background: true
    scan_matching: true
    settle_time: 120.0
    partitions: [distance, prediction, sub]
    cluster_radii: [2.0, 3.5]
    gate: 4.0
    max_hypotheses: 10
    prune_below: 0.005
    recycle_below: 0.05
    merge_below: 1.0
    grid_rate: 5.0
    trail_time: 3.0
