"""Bounds on input, set well above real use, so that a bad file is refused and not ground at."""

FILE_BYTES = 16 * 2**20
NESTING = 20
#: Values in a scenario, counting each YAML alias as all that it stands for.
VALUES = 2_000_000
AGENTS = 100_000
#: Robots and graphs by range track every pair of agents.
ALL_PAIRS_AGENTS = 1_000
EDGES = 1_000_000
TICKS = 100_000_000
AXES = 16
#: States of one plant, controller or filter.
ORDER = 24
