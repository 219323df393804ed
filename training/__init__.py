"""Fits the foreground model. Run `make train`; docs/foreground.md describes the method."""
