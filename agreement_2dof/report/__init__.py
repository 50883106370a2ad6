"""Pictures, pages and prose about verdicts and runs."""
