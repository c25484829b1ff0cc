"""The four metabolic categories, and the everyday words for them."""

from ecotone.io import cells

CATEGORIES = ("producer", "invertebrate", "vert.ecto", "vert.endo")

_WORDS = {
    "producer": "producer primaryproducer plant alga algae macroalgae phytoplankton autotroph photoautotroph"
    " basal detritus",
    "invertebrate": "invertebrate invert inv zooplankton insect crustacean mollusc mollusk cephalopod worm arthropod",
    "vert.ecto": "vertecto ectovert ectotherm ectothermvertebrate ectothermicvertebrate vertebrateectotherm"
    " fish fishes shark reptile amphibian",
    "vert.endo": "vertendo endovert endotherm endothermvertebrate endothermicvertebrate vertebrateendotherm"
    " bird seabird mammal marinemammal",
}
_CATEGORY_OF = {word: category for category, words in _WORDS.items() for word in words.split()}


def category_named(word: str) -> str | None:
    """Return the category that a word such as 'Fish' or 'vert_endo' stands for, if there is one."""
    key = cells.key(word)
    return _CATEGORY_OF.get(key) or _CATEGORY_OF.get(key.removesuffix("s"))
