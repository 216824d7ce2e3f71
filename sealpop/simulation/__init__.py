"""Simulated monitoring programmes, drawn pup by pup, with their truth."""
