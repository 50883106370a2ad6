# Four different plants share one network filter. Agents without a controller get the default one.
version: 1
rate: 100
duration: 30
protocol:
  network_filter: {num: [1], den: [0.25, 1, 1]}
agents:
  integrator: {initial: [4]}
  mass: {initial: [-2], plant: {num: [1], den: [1, 0, 0]}}
  lag: {initial: [1], plant: {num: [2], den: [3, 1]}}
  unstable: {initial: [7], plant: {num: [1], den: [1, -1]}, controller: {num: [-6, -6], den: [1, 0]}}
graph: {shape: ring}
