"""What a site has counted over months: the events file, and its totals by the hour or the day."""
