# With the network filter T = (2s + 1) / (s² + 2s + 1), the fleet agrees on a ramp. After a
# bumpless start the slope would be zero, so this example uses the zero start.
version: 1
rate: 100
duration: 30
start: zero
protocol:
  network_filter: {num: [2, 1], den: [1, 2, 1]}
defaults:
  controller: {num: [-2], den: [1]}
agents:
  a1: {initial: [4]}
  a2: {initial: [-2]}
  a3: {initial: [1]}
graph: {shape: complete}
