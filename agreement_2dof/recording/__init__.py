"""The record of a run: its trace in memory, and its CSV and JSON files on disk."""
