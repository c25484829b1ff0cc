"""Size-structured populations."""

from ecotone.catalogue.entry import Entry

ENTRIES: tuple[Entry, ...] = (
    Entry(
        "metamorphosis",
        "evolution",
        "When does metamorphosis evolve, and how does fishing for large fish change its timing and extent?",
        "ecotone.catalogue.metamorphosis",
    ),
    Entry(
        "cannibalism",
        "evolution",
        "What makes fish cannibals, how does fishing change that, and how does it bias a stock assessment?",
        "ecotone.catalogue.cannibalism",
        {"attacks": "a table of relative attack rates in place of the tent: columns cannibal, victim and rate"},
        ("attacks",),
    ),
)
