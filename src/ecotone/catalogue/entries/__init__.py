"""What the catalogue says of its models, by group. These modules import nothing heavy."""
