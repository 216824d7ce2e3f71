"""From a file as people save it to typed rows, or to a list of all its problems."""
