"""Views of the verbs that study the long run by simulation."""
