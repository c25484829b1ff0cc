"""Figures, terminal tables and reports. They read results and compute no science."""
