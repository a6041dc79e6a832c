"""The SRS: who hops where, and what an RU then receives."""
