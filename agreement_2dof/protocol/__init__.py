"""What runs on each tick, in the nodes and offline alike. Imports numpy alone.

Signals are arrays of shape ``(axes, agents, runs)``. A node is a batch of one agent and one run.
"""
