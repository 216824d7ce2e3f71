"""The hierarchical model of pup counts: many colonies, many seasons."""
