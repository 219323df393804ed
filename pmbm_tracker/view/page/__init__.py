"""The replay page: one HTML file that shows a run in a browser, offline. Its own source is in `source/`."""
