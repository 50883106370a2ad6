"""The ROS 2 nodes, their message transport, and the code that starts their processes."""
