"""What a model is: parameters, equations and capabilities."""
