"""From channels and their estimates to rates: combiners, bounds, the uplink and the downlink."""
