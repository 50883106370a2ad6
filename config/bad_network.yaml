# Ten agents on slow, lossy links. The graph splits and reconnects, and then one agent leaves and
# rejoins.
version: 1
rate: 20
duration: 150
protocol:
  network_filter: {num: [1], den: [1, 1]}
agents: 10
graph: {shape: ring}
links: {delay: 1.5, jitter: 0.3, loss: 0.5}
events:
  - {at: 5, remove_edge: [a1, a2]}
  - {at: 5, remove_edge: [a6, a7]}
  - {at: 40, add_edge: [a1, a2]}
  - {at: 40, add_edge: [a6, a7]}
  - {at: 50, remove_agent: a4}
  - {at: 60, add_agent: a4}
