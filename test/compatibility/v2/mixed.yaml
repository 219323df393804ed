# People, carts and small robots, and vehicles, at once. A track's `class` counts these from 0.
/**:
  ros__parameters:
    class_names: [person, cart, vehicle]
    class_outlines: [round, box, box]
    # share, object_length, object_width, object_speed, acceleration, turn_acceleration
    class_models: [0.7, 0.5, 0.4, 1.2, 1.1, 0.0,
                   0.15, 1.0, 0.65, 1.2, 0.8, 0.0,
                   0.15, 3.5, 1.5, 6.0, 1.5, 0.0]
