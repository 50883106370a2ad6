"""Plans a fleet's processes, and starts them from ``agreement run`` or from a launch file."""
