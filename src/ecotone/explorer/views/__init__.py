"""The views. Each says what it offers for a model, or None, and draws a scene."""

from ecotone.explorer.views import invasion, maps, networks, phases, series, tipping

VIEWS = {"series": series, "maps": maps, "network": networks, "phase": phases, "tipping": tipping, "invasion": invasion}
