"""The site: a map, areas to ignore, lines at which tracks are counted, and zones that are watched."""
