"""A fleet as linear systems: each agent's loop, and the loops joined by a graph."""
