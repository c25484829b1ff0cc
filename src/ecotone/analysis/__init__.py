"""The verbs. They know what a model can do, never which model it is."""
