# One plant has a right-half-plane zero at s = 2, so the network filter must include that zero:
# T = (1 - s/2) / ((1 + s/2)(1 + s)).
version: 1
rate: 100
duration: 40
protocol:
  network_filter: {num: [-0.5, 1], den: [0.5, 1.5, 1]}
agents:
  a1: {initial: [4], plant: {num: [-0.5, 1], den: [1, 1, 0]}}
  a2: {initial: [-2]}
  a3: {initial: [1]}
graph: {shape: complete}
