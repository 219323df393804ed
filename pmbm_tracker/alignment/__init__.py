"""`pmbm-tracker align`: finds where lidars are relative to one another, from someone who walks and from the walls."""
