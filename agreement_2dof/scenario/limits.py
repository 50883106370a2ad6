"""Bounds on input, set well above real use, so that a bad file is refused and not ground at."""

#: Of a scenario or graph file.
FILE_BYTES = 16 * 2**20
#: Levels of mappings and lists, well short of Python's recursion limit.
NESTING = 20
#: Values in a scenario, counting each YAML alias as all that it stands for.
VALUES = 2_000_000
#: In a fleet of plants on a graph of edges.
AGENTS = 100_000
#: Robots and graphs by range track every pair of agents.
ALL_PAIRS_AGENTS = 1_000
#: In one shape. Giving its slots out takes cubic time.
POINTS = 3_000
#: In one graph, whether they are listed or come from a shape.
EDGES = 1_000_000
#: The least weight of an edge, which keeps a sum of weights safe to divide by.
LEAST_WEIGHT = 1e-12
#: In one run: eleven days at 100 Hz.
TICKS = 100_000_000
#: Outputs of one agent.
AXES = 16
#: States of one plant, controller or filter.
ORDER = 24
#: In a map's image: 5,000 by 5,000.
MAP_CELLS = 25_000_000
#: Metres along either side of the box that holds a map's free cells.
MAP_SIDE = 200
#: On one simulated floor.
OBSTACLES = 1_000
#: In one simulated scan.
BEAMS = 10_000
