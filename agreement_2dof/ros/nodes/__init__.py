"""The ROS nodes, which pass messages to and from the state machines in ``fleet``."""
