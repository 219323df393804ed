"""What the filter is told: segments, and the outlines that complete them."""
