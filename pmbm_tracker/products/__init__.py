"""What is made of the tracks and the grids: the forecast, its picture, a target to follow, and a scan without them."""
