"""What is reported of the Bernoullis: their ids, their motion, and the records that users get."""
