version: 1
rate: 20
duration: 1
start: zero
protocol: {type: classic, gain: 0.8, filter: {num: [1], den: [0.1, 1]}}
agents:
  lead: {initial: [0, 0], leader: {value: [1, 2]}}
  left: {initial: [-1, 1], gain: 1.5}
  right: {initial: [2, -1]}
graph: {file: leaders.edges, format: edges, directed: true, weights: true}
formation: {file: wedge.csv, scale: 2}
