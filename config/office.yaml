# Five TurtleBot3 Burgers meet from five different rooms, and each hears only two others. The bin
# and the crates are not on the map, so the robots detect them by lidar.
version: 1
duration: 50
map: maps/office.yaml
obstacles:
  - {circle: [4.9, 3.75, 0.18]}
  - {box: [1.9, 1.7, 2.5, 2.3]}
  - {box: [8.2, 4.1, 8.8, 4.55]}
defaults: {robot: turtlebot3_burger}
agents:
  tb1: {pose: [1.8, 0.8, 1.57]}
  tb2: {pose: [3.0, 5.8, 3.14]}
  tb3: {pose: [5.0, 5.9, 0.0]}
  tb4: {pose: [10.2, 7.2, -1.0]}
  tb5: {pose: [7.4, 0.7, 2.0]}
graph: {shape: ring}
