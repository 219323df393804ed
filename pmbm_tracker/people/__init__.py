"""Person or furniture: the features, the two networks, and the belief in each track."""
