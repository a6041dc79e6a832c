"""DMRS and SRS pilots."""
