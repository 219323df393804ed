"""What is reported of the Bernoullis: the belief that each is an object, its id, and its motion."""
