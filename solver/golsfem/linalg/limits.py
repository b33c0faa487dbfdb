"""Up to how many unknowns a matrix is factorised. Fill-in makes that depend on the dimension."""

# A factorisation is quicker than a multigrid cycle on the coarser meshes.
BEATS_MULTIGRID = 4000
# It is quicker than a multigrid cycle after static condensation.
BEATS_CONDENSED_MULTIGRID = {2: 5000, 3: 3000}
# It is quicker than algebraic multigrid, which must first find its coarse levels.
BEATS_ALGEBRAIC_MULTIGRID = {2: 60_000, 3: 12_000}
# It is quicker than an iteration that anisotropy, convection or an axis has made slow.
BEATS_SLOW_ITERATION = {2: 400_000, 3: 10_000}
# It is worth the wait for a sharper proof of coercivity.
FOR_A_PROOF = {2: 150_000, 3: 40_000}
# It still fits in memory, as the last resort when the iteration stalls.
LAST_RESORT = {2: 1_000_000, 3: 100_000}
