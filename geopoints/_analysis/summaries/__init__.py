"""Summary functions and their edge corrections."""
