"""Solving a steady problem: its structure, and Newton's method. Both engines and verbs stand on this."""
