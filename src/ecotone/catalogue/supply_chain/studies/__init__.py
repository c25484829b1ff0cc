"""The studies of this model, in the order of the report."""

STUDIES = ()
