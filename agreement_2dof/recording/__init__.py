"""What a run leaves behind: its trace in memory, and its CSV and JSON files on disk."""
