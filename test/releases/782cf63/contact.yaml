# An obstacle runs into a robot that has no lidar, so that `simulate` reports a contact.
version: 1
duration: 1
defaults: {robot: turtlebot3_burger, scan: none}
agents:
  tb1: {pose: [0, 0, 0]}
  tb2: {pose: [0, 2, 0]}
obstacles: [{circle: [0.6, 0, 0.2], velocity: [-1, 0]}]
