# A file beside the script scales the square by 1,000.
# expect: says .opt
mesh: ../shapes/with_options.geo
equation: {diffusion: 1}
boundary: {default: {dirichlet: 1}}
outputs: {area: {volume: 1}}
