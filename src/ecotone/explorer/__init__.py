"""The explorer: a local page with sliders, over the public functions."""
