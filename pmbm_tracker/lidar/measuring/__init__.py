"""What the filter is told: segments, shadows, outlines and clutter."""
