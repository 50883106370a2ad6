"""The console: a web page that shows and steers a live fleet. It is not in any control loop."""
