"""Listens to a live fleet for the console, without ever blocking one of the fleet's nodes."""
