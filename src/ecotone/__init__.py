"""Write a population model once, then ask it anything."""
