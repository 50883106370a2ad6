# Six TurtleBot3 Burgers with delayed, lossy links drive to a goal as a wedge, past two unmapped
# crates. They come back in a line, and finally form a circle.
version: 1
duration: 165
defaults: {robot: turtlebot3_burger}
agents:
  tb1: {pose: [0.9, 0.3, 0.0]}
  tb2: {pose: [0.2, 1.0, 1.0]}
  tb3: {pose: [-0.9, 1.2, -2.0]}
  tb4: {pose: [-1.0, -0.1, 3.0]}
  tb5: {pose: [-0.6, -1.3, 0.5]}
  tb6: {pose: [0.5, -0.9, 2.0]}
safety: {tolerance: 0.003}
graph: {shape: path}
links: {delay: 0.1, loss: 0.2}
obstacles:
  - {box: [3.2, 0.5, 3.9, 1.3]}
  - {box: [3.2, -1.3, 3.9, -0.5]}
formation: {points: [[2, 0], [1, 1], [0, 2], [0, 0], [0, -2], [1, -1]], scale: 0.45}
goal: [7.5, 0]
events:
  - {at: 65, goal: [7, 3, 3.14]}
  - {at: 100, formation: line}
  - {at: 100, goal: [1, 3]}
  - {at: 148, formation: {shape: circle, spacing: 0.8}}
