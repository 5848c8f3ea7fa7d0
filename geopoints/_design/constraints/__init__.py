"""Where a site may stand, and how likely each place is."""
