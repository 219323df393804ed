# Merge these sections into your Nav2 parameter file, and keep all that it has besides. docs/nav2.md explains them.

/**/pmbm_tracker:
  ros__parameters:
    # Your controller's top speed in m/s, and no more: a controller exceeds its own if the limit is higher.
    # With DWB it must be a little under max_speed_xy. Nav2's default is 0.5.
    max_speed: 0.5
    braking: 1.0        # m/s^2. No more than the size of the velocity smoother's max_decel, or than the wheels manage.
    robot_width: 0.5    # m. The diameter of a circle round base_link that holds the robot.
    scan_topics: [scan]
    plan_topic: plan

controller_server:
  ros__parameters:
    speed_limit_topic: pmbm_tracker/speed_limit
