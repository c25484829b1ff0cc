"""How the individuals are laid out for compiled code: one column each in a table of floats and in one of genes."""

# The rows of the table. The five from U on are the heritable traits.
X, Y, U, SIGMA_D, SIGMA_M, M, MARKER = range(7)
OPTIMUM = 7  # the local optimum, without its change in time
MASS = 8  # of the competition kernel inside the habitat
RIVALS = 9  # the sum of the competition kernel over the others, unless rivals are sampled
FRAILTY = 10  # the most that 1/(mass * carrying capacity) can be until the rates are renewed
RATE = 11  # rivals * frailty
SPARE = 12
ROWS = 13
NAMES = {"x": X, "y": Y, "u": U, "sigma_d": SIGMA_D, "sigma_m": SIGMA_M, "m": M, "marker": MARKER}
TRAITS = 5

# Genes are (word, haplotype, individual). The bits of a word are loci: a word for each trait, then the neutral ones.
LOCI_IN_A_WORD = 52
BLOCK = 16  # loops over individuals run on to a multiple of this, so that they vectorise without a remainder
