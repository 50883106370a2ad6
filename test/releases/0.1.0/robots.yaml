version: 1
duration: 2
formation: {shape: line, spacing: 0.9}
safety: {margin: 0.06, max_speed: 0.2, arena: {x: [-4, 4], y: [-3, 3]}}
agents:
  tb1: {robot: turtlebot3_burger, pose: [-2, 0, 0]}
  tb2: {robot: {profile: create3, lag: 0.15}, pose: [2, 0.5, 3], pose_source: amcl}
  tb3: {robot: holonomic, pose: [0, 2, -1], pose_source: mocap, pose_timeout: 2}
