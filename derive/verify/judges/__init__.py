"""A question to its finding: one judge for each kind of claim."""
