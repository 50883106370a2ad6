# The paper's five integrators under classic consensus, with a step disturbance on a1 at t = 5 s.
version: 1
rate: 100
duration: 30
protocol: {type: classic, gain: 2.65}
agents:
  a1: {initial: [4]}
  a2: {initial: [-2]}
  a3: {initial: [1]}
  a4: {initial: [7]}
  a5: {initial: [-5]}
graph:
  edges: [[a1, a4], [a2, a3], [a2, a4], [a3, a4], [a3, a5], [a4, a5]]
disturbances:
  - {agent: a1, step: [1], at: 5}
