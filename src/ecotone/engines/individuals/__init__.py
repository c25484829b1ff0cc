"""Individuals in space: the model that runs them, and the parts that its rules are made of."""
