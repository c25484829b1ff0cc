"""What the three fish stocks share: their options, and the parts of their studies that work on data."""
