"""How likely each return is to be an object's."""
