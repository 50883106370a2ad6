# A fictional 12 m by 8 m floor with four offices with desks, a corridor and a lobby. The doors are
# 0.9 m wide.
image: office.png
mode: trinary
resolution: 0.05
origin: [-0.2, -0.2, 0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
