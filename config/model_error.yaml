# Every controller assumes an integrator, but two of the simulated plants differ from that model.
version: 1
rate: 100
duration: 30
protocol:
  network_filter: {num: [1], den: [1, 1]}
agents:
  strong: {initial: [4], simulated_plant: {num: [1.4], den: [1, 0]}}
  sluggish: {initial: [-2], simulated_plant: {num: [0.8], den: [0.1, 1, 0]}}
  exact: {initial: [1]}
graph: {shape: complete}
