"""The bare filter for users who bring their own models, in NumPy's arrays and plain functions."""
