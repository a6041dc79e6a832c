"""Channel state information: from DMRS pilots to estimates ĥ and their error covariances."""
