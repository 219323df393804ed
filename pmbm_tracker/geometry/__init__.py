"""Poses and plane geometry. It imports nothing of the project."""
