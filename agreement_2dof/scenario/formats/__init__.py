"""Readers of the files that a scenario can name: graphs, shapes and maps."""
