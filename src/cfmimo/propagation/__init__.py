"""Geometry, path loss and scattering."""
