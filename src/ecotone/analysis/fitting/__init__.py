"""The parts of `fit`: the data, the likelihoods, the search and the uncertainty."""
