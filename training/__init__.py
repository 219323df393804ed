"""Fits the foreground model. Run `make train`; training/README.md describes the method."""
