"""Population size from pup totals: Thomas (2018) and Thomas and Harwood (2004) as one model."""
