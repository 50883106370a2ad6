# Two coupled plants with two inputs and two outputs, given in state space. The third agent has the
# default plant, an integrator on each axis.
version: 1
rate: 100
duration: 30
protocol:
  network_filter: {num: [1], den: [0.25, 1, 1]}
agents:
  tanks:
    initial: [3, -1]
    plant: {A: [[-1, 0.5], [0.5, -1]], B: [[1, 0.2], [0, 1]], C: [[1, 0], [0, 1]]}
  crane:
    initial: [-2, 4]
    plant:
      A: [[0, 1, 0], [0, -0.5, 0.3], [0.2, 0, 0]]
      B: [[0, 0], [1, 0.4], [0, 1]]
      C: [[1, 0, 0], [0, 0, 1]]
  point: {initial: [0, -3]}
graph: {shape: complete}
