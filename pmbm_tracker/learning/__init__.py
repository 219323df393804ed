"""`pmbm-tracker learn`: adapts the foreground model to a site, on labelled episodes from its bags and the simulator."""
