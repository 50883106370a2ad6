version: 1
rate: 20
duration: 2
seed: 5
start: bumpless
protocol: {type: 2dof, network_filter: {omega_n: 1.0, tau: 2.0, zeta: 1.0}}
defaults: {input_limit: 6}
agents:
  cart: {initial: [4], input_limit: 0.8, sensor_noise: 0.0001}
  heater:
    initial: [-2]
    offset: [1]
    plant: {A: [[-0.5]], B: [[1]], C: [[1]], D: [[0]]}
    input_delay: 0.05
  New York: {initial: [1], simulated_plant: {num: [1.1], den: [1, 0]}}
  spare: {initial: [0]}
graph:
  edges: [[cart, heater, 2], [heater, New York], [New York, spare], [spare, cart]]
noise: {intensity: 0.01, at: 0.5}
disturbances:
  - {agent: cart, step: [0.2], at: 0.5}
  - {agent: heater, sine: [0.1], omega: 2}
links:
  delay: 0.1
  loss: 0.1
  noise: 0.001
  timeout: 2
  each: [{edge: [cart, heater], jitter: 0.05, noise: 0.004}]
events:
  - {at: 0.5, add_agent: spare}
  - {at: 1.0, add_edge: [cart, New York, 0.5]}
  - {at: 1.25, remove_edge: [cart, heater]}
  - {at: 1.5, restart_agent: heater}
  - {at: 1.75, remove_agent: spare}
