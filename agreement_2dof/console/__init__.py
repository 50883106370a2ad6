"""The console: a page that shows a live fleet, and steers it. It is in no control loop."""
