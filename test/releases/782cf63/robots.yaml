version: 1
duration: 2
seed: 7
map: room.yaml
obstacles:
  - {circle: [3.0, 3.2, 0.15]}
  - {box: [4.6, 0.4, 5.0, 0.8]}
  - {circle: [5.2, 3.3, 0.1], velocity: [-0.1, 0]}
formation: {points: [[0, 0], [1, 0], [0, 1], [1, 1]], scale: 0.9}
goal: [2.2, 2.0, 0.3]
safety:
  margin: 0.06
  max_speed: 0.2
  tolerance: 0.01
  supervision: true
  operator_timeout: 5
  arena: {x: [0, 6], y: [0, 4]}
links: {delay: 0.05, loss: 0.1}
agents:
  tb1:
    robot: turtlebot3_burger
    pose: [1.0, 1.0, 0.0]
    scan: required
    scan_topic: lidar/scan
    scan_pose: [-0.03, 0, 0]
    scan_timeout: 0.8
    latency: 0.1
    deadband: [0.01, 0.05]
    max_wheel_speed: 0.2
    wheel_separation: 0.16
    simulated_robot:
      latency: 0.1
      pose_latency: 0.05
      deadband: [0.01, 0.04]
      max_wheel_speed: 0.21
      drift: [0.01, 0.01]
      scan_pose: [-0.032, 0, 0]
      lidar:
        {beams: 180, rate: 10, range: [0.15, 3], field_of_view: 6, noise: 0.01, no_return: zero}
      glitches: [{kind: scan_gap, at: 1.0, duration: 0.2, every: 30}]
  tb2:
    robot: {profile: create3, lag: 0.15}
    pose: [3.0, 1.0, 3.0]
    pose_source: tf
    tf_topic: tf
    map_frame: map
    base_frame: base_footprint
    scan: none
    simulated_robot: {glitches: [{kind: gap, at: 0.5, duration: 0.1}]}
  tb3:
    robot: holonomic
    pose: [1.0, 2.8, -1.0]
    pose_source: mocap
    pose_timeout: 1
    up_axis: y
    pose_scale: 0.001
    pose_offset: [0.02, 0, 0.1]
    simulated_robot:
      up_axis: y
      pose_scale: 0.001
      pose_offset: [0.02, 0, 0.1]
      pose_noise: [0.001, 0.002]
      glitches:
        - {kind: jump, at: 0.8, duration: 0.05, by: [1, 0, 0]}
        - {kind: zeros, at: 1.2, duration: 0.05}
        - {kind: frozen, at: 1.6, duration: 0.1}
  tb4:
    robot: turtlebot3_burger
    pose: [4.0, 2.2, 1.5]
    pose_source: amcl
    simulated_robot: {glitches: [{kind: blocked, at: 1.0, duration: 0.1}]}
events:
  - {at: 1.0, goal: [2.6, 2.0]}
  - {at: 1.5, formation: {shape: line, spacing: 0.8}}
