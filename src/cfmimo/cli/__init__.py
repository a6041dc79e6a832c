"""The cfmimo command."""
