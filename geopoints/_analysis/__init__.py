"""Summary functions, envelope tests and model fitting."""
