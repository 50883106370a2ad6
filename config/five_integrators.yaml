# The paper's five integrators, with each reference starting at its agent's initial value (a
# bumpless start). They agree on their degree-weighted mean, 1.75.
version: 1
rate: 50
duration: 40
protocol:
  type: 2dof
  network_filter: {omega_n: 3, tau: 5, zeta: 2}
defaults:
  plant: {num: [1], den: [1, 0]}
  controller: {num: [-7.586, -16], den: [1, 0.4143]}
agents:
  a1: {initial: [4]}
  a2: {initial: [-2]}
  a3: {initial: [1]}
  a4: {initial: [7]}
  a5: {initial: [-5]}
graph:
  edges: [[a1, a4], [a2, a3], [a2, a4], [a3, a4], [a3, a5], [a4, a5]]
