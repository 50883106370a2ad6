# Five TurtleBot3 Burgers gather far from the frame's origin, communicating over the paper's graph.
version: 1
duration: 60
defaults: {robot: turtlebot3_burger}
agents:
  tb1: {pose: [102.0, 51.5, 0.0]}
  tb2: {pose: [98.0, 52.0, 1.57]}
  tb3: {pose: [100.5, 48.0, 3.14]}
  tb4: {pose: [98.2, 48.6, -1.0]}
  tb5: {pose: [101.8, 49.2, 2.0]}
graph:
  edges: [[tb1, tb4], [tb2, tb3], [tb2, tb4], [tb3, tb4], [tb3, tb5], [tb4, tb5]]
