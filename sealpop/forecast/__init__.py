"""The season under way, from the last fit and the counts so far."""
