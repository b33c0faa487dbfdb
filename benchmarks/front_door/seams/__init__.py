"""Problems with periodic sides or an open boundary, drawn together with the other features.

choices      the features of a seed, and its random numbers
sheet        a problem file as it is filled in, with its truths
cell         the shape of a periodic cell, and the copies of its grain
periodic     a manufactured solution on that, or else its effective tensor by `multipoles`
open_space   charges, whose potential is known everywhere
"""
