# Three carts with input limits, delayed commands and noisy sensors follow a leader without windup.
version: 1
rate: 100
duration: 40
protocol:
  network_filter: {num: [1], den: [0.25, 1, 1]}
defaults:
  plant: {num: [1], den: [1, 0, 0]}
  input_limit: 1.5
  input_delay: 0.05
  sensor_noise: 1.0e-8
agents:
  head: {initial: [0], leader: [2], sensor_noise: 0}
  light: {initial: [-6]}
  weak: {initial: [9], input_limit: 0.5}
graph: {shape: path}
links: {noise: 1.0e-5}
