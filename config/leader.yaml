# A leader moves to the value 3, and the other agents follow it over a directed, weighted graph.
version: 1
duration: 30
protocol:
  network_filter: {num: [1], den: [1, 1]}
agents:
  chief: {initial: [0], leader: [3]}
  a1: {initial: [-2]}
  a2: {initial: [6]}
  a3: {initial: [1]}
graph:
  directed: true
  edges: [[chief, a1, 2], [a1, a2], [a2, a3], [a3, a1]]
