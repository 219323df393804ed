image: room.png
mode: trinary
resolution: 0.25
origin: [-3.25, -3.25, 0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.25
