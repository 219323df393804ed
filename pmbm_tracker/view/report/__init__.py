"""The page of `pmbm-tracker report`."""
