# A made-up floor of 12 m by 8 m: four offices with desks, a corridor and a lobby. Doors are 0.9 m.
image: office.png
mode: trinary
resolution: 0.05
origin: [-0.2, -0.2, 0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
