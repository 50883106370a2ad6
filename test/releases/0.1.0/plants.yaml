version: 1
rate: 20.0
duration: 2.0
seed: 3
graph:
  edges:
  - [cart, heater, '2']
  - [heater, New York]
agents:
  cart:
    initial: [4.0]
    plant:
      num: [1.0]
      den: [1.0, 0.0, 0.0]
    controller:
      num: [-218.5453982684646, -288.13025223058924, -148.38707949382766]
      den: [1.0, 14.419999966513014, 80.62839959731507, 0.0]
  heater:
    initial: [-2.0]
    plant:
      A:
      - [-0.5]
      B:
      - [1.0]
      C:
      - [1.0]
    offset: [1.0]
    controller:
      num: [-12.948000004883008, -11.6332320083125]
      den: [1.0, 6.740000000920247, 0.0]
  New York:
    initial: [1.0]
    simulated_plant:
      num: [1.1]
      den: [1.0, 0.0]
    controller:
      num: [-3.7920000000000003, -5.617280000000001]
      den: [1.0, 0.0]
noise: {intensity: 0.1, at: 1.0}
disturbances:
- agent: cart
  step: [0.5]
  at: 0.5
- agent: heater
  sine: [0.1]
  omega: 2.0
links:
  delay: 0.1
  loss: 0.1
  timeout: 2.0
  each:
  - edge: [cart, heater]
    jitter: 0.05
events:
- at: 1.0
  add_edge: [cart, New York]
- {at: 1.5, restart_agent: heater}
protocol:
  type: 2dof
  network_filter:
    num: [1.0]
    den: [4.62579827733204, 3.851400498384742, 1.0]
defaults: {}
