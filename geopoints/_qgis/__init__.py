"""The QGIS plugin, and what builds and installs it."""
