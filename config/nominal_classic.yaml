# The paper's five integrators under classic consensus, without noise or disturbances.
version: 1
rate: 100
duration: 10
protocol: {type: classic, gain: 2.65}
agents:
  a1: {initial: [4]}
  a2: {initial: [-2]}
  a3: {initial: [1]}
  a4: {initial: [7]}
  a5: {initial: [-5]}
graph:
  edges: [[a1, a4], [a2, a3], [a2, a4], [a3, a4], [a3, a5], [a4, a5]]
