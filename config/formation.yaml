# Five different robots form a circle inside an arena.
version: 1
duration: 60
formation: {shape: circle, spacing: 1.2}
safety:
  arena: {x: [-4, 4], y: [-3, 3]}
agents:
  burger: {robot: turtlebot3_burger, pose: [-3.0, -2.0, 0.0]}
  waffle: {robot: turtlebot3_waffle, pose: [-2.0, -2.2, 2.0]}
  tb4: {robot: turtlebot4, pose: [3.0, 2.0, 0.5]}
  jackal: {robot: jackal, pose: [2.5, -2.0, 1.57]}
  rosbot: {robot: holonomic, pose: [-2.5, 2.0, -1.0], pose_source: mocap}
graph: {shape: ring}
