"""Stored results as users open them: joined, traced to their inputs, and tidy on request."""
