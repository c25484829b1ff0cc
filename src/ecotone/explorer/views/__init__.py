"""The views. Each says what it offers for a model, or None, and draws a scene."""

from ecotone.explorer.views import invasion, maps, networks, phases, series, tipping

VIEWS = {"maps": maps, "series": series, "network": networks, "phase": phases, "tipping": tipping, "invasion": invasion}
