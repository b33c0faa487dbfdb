"""Up to how many unknowns a matrix is factorised. Fill-in makes that depend on the dimension."""

# A factorisation is quicker than a multigrid cycle whose coarse levels are at hand: at the lowest
# order, and for what static condensation leaves at a higher one in 2D.
BEATS_MULTIGRID = 4000
BEATS_CONDENSED_MULTIGRID = 5000
# A factorisation is quicker than algebraic multigrid, which must find its coarse levels.
BEATS_ALGEBRAIC_MULTIGRID = {2: 60_000, 3: 12_000}
# A factorisation takes a few seconds. That beats a slow iteration, may take over from one that has
# stalled, and is worth a sharper proof of coercivity.
AFFORDABLE = {2: 400_000, 3: 40_000}
# In 3D above the lowest order, a nested dissection tells the cost. The iteration takes as long as
# so many dense operations for each unknown, and is preferred to factors of more bytes than this.
OPERATIONS_OF_MULTIGRID = 1e6
MOST_FACTOR_BYTES = 4e9
# A factorisation may be quicker than the decoupled solver's two levels: up to the first number of
# multipliers, plus the second times the share of the cells that are stretched.
BEATS_TWO_LEVELS = {2: (30_000, 1_000_000), 3: (8_000, 2_000_000)}
# Likewise, those two levels take as long as so many dense operations for each multiplier.
OPERATIONS_OF_TWO_LEVELS = (2e5, 4e6)
