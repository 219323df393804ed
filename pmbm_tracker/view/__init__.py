"""What people look at: plots, the replay page, and the pictures for RViz."""
