"""What the lidars see and what they do not: shadows, walls, and the grid of the undetected."""
