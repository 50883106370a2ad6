# Recorded from live nodes, while an operator changed the goal, the shape, the graph and the noise.
version: 1
rate: 10
defaults: {robot: turtlebot3_burger}
agents:
  tb1: {pose: [0, 0, 0]}
  tb2: {pose: [2, 0, 3]}
  tb3: {pose: [1, 2, -1]}
