"""The link in compiled loops that work on eight blocks at once. `route` says when it is taken."""
