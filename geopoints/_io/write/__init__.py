"""Writing points to files, safely."""
