/pmbm_tracker:
  ros__parameters:
    scan_topics: [scan]
    odometry_topic: odom
    map_topic: map
    fixed_frame: odom
    region: [0.0, -5.0, 40.0, -5.0, 40.0, 5.0]
    body_masks: [-0.3, -0.2, 0.3, 0.2]
    body_frame: base_link
    min_height: -0.3
    max_height: 0.3
    max_range: 50.0
    transform_timeout: 0.3
    restart_gap: 10.0
    object_length: 0.5
    object_width: 0.4
    object_speed: 1.2
    acceleration: 1.1
    outline: round
    turn_acceleration: 0.0
    standing_acceleration: 0.35
    stepwise_noise: false
    lifetime: 30.0
    extent_memory: 0.5
    rate_memory: 1.0
    extent_confidence: 20.0
    rate_confidence: 10.0
    points_per_object: 4.0
    object_density: 0.03
    birth: [0.1, 0.0, 0.0, 1.0, 0.0, 0.0, 1.0, 0.5, 4.0]
    initial: [1.0, 2.0, 0.0, 1.0, 0.0, 0.0, 1.0, 0.5, 4.0]
    sensor_noise: 0.02
    detection_probability: 0.95
    clutter_density: 0.005
    ghost_density: 0.002
    occlusion: true
    sensor_position: [0.0, 1.0]
    coast_limit: 3.0
    background: true
    scan_matching: true
    settle_time: 120.0
    partitions: [distance, prediction, sub]
    cluster_radii: [0.3, 0.6]
    gate: 4.0
    max_hypotheses: 10
    prune_below: 0.005
    recycle_below: 0.05
    merge_below: 1.0
    grid_rate: 5.0
    trail_time: 3.0
    foreground_model: site/model.npz
    stamp_offset: -0.05
    forecast_time: 1.5
    motion_modes: false
    class_names: [person, cart, vehicle]
    class_outlines: [round, box, box]
    class_models: [0.7, 0.5, 0.4, 1.2, 1.1, 0.0, 0.15, 1.0, 0.65, 1.2, 0.8, 0.0, 0.15,
      3.5, 1.5, 6.0, 1.5, 0.0]
    smoothing_lag: 10.0
    min_existence: 0.6
    min_travel: 0.5
    site_file: site/site.yaml
