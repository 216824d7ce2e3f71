"""From a PyMC model to checked draws. No module here knows about seals."""
