"""Food webs: reading them, drawing random ones, and measuring their structure."""

from ecotone.webs.generate import cascade_web, niche_web
from ecotone.webs.reading import read_web
from ecotone.webs.structure import PROPERTIES, local_structure, structure
from ecotone.webs.web import Web

__all__ = ["PROPERTIES", "Web", "cascade_web", "local_structure", "niche_web", "read_web", "structure"]
