"""From a survey's sites and field data to estimates, and from a margin of error to counts."""
