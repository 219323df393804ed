"""Results as ROS messages. The same builders serve the node, with rclpy's types, and output bags, with rosbags'."""
