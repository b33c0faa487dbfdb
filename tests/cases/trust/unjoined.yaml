# The block lies on top of the plate, and the two are not joined.
# expect: refused BooleanFragments
mesh: ../shapes/unjoined.geo
equation: {diffusion: 1, source: {block: 25}}
boundary: {edge: {dirichlet: 0}}
outputs: {q: {flux: {edge: 1}}}
