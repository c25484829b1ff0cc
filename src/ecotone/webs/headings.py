"""The column names by which the tables of a food web are recognised."""

from itertools import product


def _forms(words: str, endings: str) -> tuple[str, ...]:
    """Combine words and endings. Earlier forms win when a table has several."""
    pairs = product(["", *endings.split()], words.split())
    return tuple(f"{word} {ending}".strip() for ending, word in pairs)


_NAME_ENDINGS = "s name species taxon taxonomy group item node code id"

PREY = _forms("resource prey res food victim host eaten eats feeds_on diet", _NAME_ENDINGS)
PREDATOR = _forms("consumer predator con pred eater parasite eaten_by", _NAME_ENDINGS)

# These name the two ends of a link, but authors differ on which way a link points.
FIRST = _forms("source from node1 node_a species1 species_a sp1 v1 var1 x1 row", _NAME_ENDINGS)
SECOND = _forms("target to node2 node_b species2 species_b sp2 v2 var2 x2 col column", _NAME_ENDINGS)

WEIGHT = ("weight", "strength", "diet fraction", "diet proportion", "value", "freq")
PRESENCE = ("link", "interaction", "present", "presence")

NAME = _forms("node species name taxon group label scientific common id", "s name id")
MASS = ("M", *_forms("mass body_mass mean_mass mean_body_mass body_weight weight", "kg g mg ug µg"))
CATEGORY = ("category", "metabolic type", "metabolic class", "metabolic category", "metabolism", "type")

LINK_TABLE = (*PREY, *PREDATOR, *FIRST, *SECOND)
NODE_TABLE = (*NAME, *MASS, *CATEGORY)
