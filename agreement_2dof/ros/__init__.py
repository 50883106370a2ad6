"""The ROS 2 nodes, their messages, and the plan of processes that runs them."""
