"""Fitting the foreground model: labelled episodes from recordings and the simulator, and what is learned of them."""
