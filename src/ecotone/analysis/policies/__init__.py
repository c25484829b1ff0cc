"""The parts of `optimize`: what is wanted, and the search for it."""
