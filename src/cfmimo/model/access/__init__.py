"""Who may send what, and who listens: DMRS pilots, clusters and powers."""
