"""What limits, latency, an arena and a map allow of what the linear theory promises."""
