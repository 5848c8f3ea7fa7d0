"""Trying sampling designs on a population whose total is known."""
