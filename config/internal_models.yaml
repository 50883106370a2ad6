# Each controller has an internal model of its agent's disturbance, and so rejects it: a step for
# a1, a ramp for a2, and a sinusoid of 2 rad/s for a3.
version: 1
rate: 100
duration: 40
protocol:
  network_filter: {num: [1], den: [1, 1]}
agents:
  a1: {initial: [4], controller: {num: [-4, -4], den: [1, 0]}}
  a2: {initial: [-2], controller: {num: [-6, -12, -8], den: [1, 0, 0]}}
  a3: {initial: [1], controller: {num: [-6, -8, -8], den: [1, 0, 4]}}
graph: {shape: complete}
disturbances:
  - {agent: a1, step: [1], at: 10}
  - {agent: a2, ramp: [0.2], at: 15}
  - {agent: a3, sine: [1], omega: 2, at: 20}
