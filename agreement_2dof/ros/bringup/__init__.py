"""The plan of processes, and the runner and launch actions that start it."""
