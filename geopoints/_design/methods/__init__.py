"""The ways to select sites."""
