"""Listens to a live fleet for the console, and holds no node up."""
