"""Limits on input size, set well above real use, so that a bad file is refused quickly."""

#: Maximum size of a scenario or graph file, bytes.
FILE_BYTES = 16 * 2**20
#: Maximum nesting depth of mappings and lists, well below Python's recursion limit.
NESTING = 20
#: Maximum number of values in a scenario, with every YAML alias expanded.
VALUES = 2_000_000
#: Maximum number of agents in a fleet of plants whose graph has fixed edges.
AGENTS = 100_000
#: Maximum number of agents in a fleet of robots or a range-based graph, which track every pair.
ALL_PAIRS_AGENTS = 1_000
#: Maximum number of points in a formation. Assigning its slots takes cubic time.
POINTS = 3_000
#: Maximum number of edges in a graph, whether they are listed or generated from a shape.
EDGES = 1_000_000
#: Minimum weight of an edge, which keeps a sum of weights safe to divide by.
MIN_WEIGHT = 1e-12
#: Maximum number of ticks in a run: eleven days at 100 Hz.
TICKS = 100_000_000
#: Maximum number of outputs of one agent.
AXES = 16
#: Maximum number of states of one plant, controller or filter.
ORDER = 24
#: Maximum number of cells in a map's image: 5,000 by 5,000.
MAP_CELLS = 25_000_000
#: Maximum side length of the bounding box of a map's free cells, m.
MAP_SIDE = 200
#: Maximum number of simulated obstacles.
OBSTACLES = 1_000
#: Maximum number of beams in a simulated scan.
BEAMS = 10_000
