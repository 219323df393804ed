"""How setup.py has Cython compile the package's hot modules. None of this is installed."""
