# With the network filter T = s / (s² + s + 1), the fleet agrees on an oscillation of 1 rad/s.
version: 1
rate: 100
duration: 30
protocol:
  network_filter: {num: [1, 0], den: [1, 1, 1]}
agents:
  a1: {initial: [4]}
  a2: {initial: [-2]}
  a3: {initial: [1]}
graph: {shape: complete}
