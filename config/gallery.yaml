# The benchmarks of `snakemake gallery`, in the order of docs/gallery.md. Each is examples/NAME.yaml.
# `quoted` is text, since its last digit counts. `exact` is a formula for SymPy.
# `window` is the range of x that the picture shows, and `marks` are lines or points to draw on it.
# `also` lists further outputs with their known values. The picture is of the last, so that is no formula.
# A solid is drawn cut open, unless it is `whole`.
differential_pair:
  title: The impedance of a differential pair
  about: >-
    What impedance do two tracks of 0.2 mm have, 0.25 mm apart in a board of 0.6 mm? One matrix of capacitances gives
    the differential impedance in ohms, by a formula. [Its how-to page](how-to/impedance.md) goes on to the width for 100 ohms. The picture
    shows the middle of the domain, with the left track at 1 V.
  output: Z_diff
  rtol: 1.0e-7
  exact: 2e12 / (299792458 * 4 * sqrt(4.2) * 8.8541878 * elliptic_k((tanh(pi*0.2/1.2) / tanh(pi*0.45/1.2))**2) / elliptic_k(1 - (tanh(pi*0.2/1.2) / tanh(pi*0.45/1.2))**2))
  source: Cohn's conformal map for coupled strips, between planes without ends. Ours end seven spacings beyond the tracks.
  also:
    - output: C[p,p]
      exact: 2 * 4.2 * 8.8541878 * (elliptic_k((tanh(pi*0.2/1.2) / tanh(pi*0.45/1.2))**2) / elliptic_k(1 - (tanh(pi*0.2/1.2) / tanh(pi*0.45/1.2))**2) + elliptic_k((tanh(pi*0.2/1.2) * tanh(pi*0.45/1.2))**2) / elliptic_k(1 - (tanh(pi*0.2/1.2) * tanh(pi*0.45/1.2))**2))
      source: The mean of the odd and the even mode's capacitance, from the same map.
  window: [-0.9, 0.9]
  marks: [[[-0.325, 0], [-0.125, 0]], [[0.125, 0], [0.325, 0]]]
thermal_bridge:
  title: The psi value of a thermal bridge
  about: >-
    How much heat does an aluminium profile add to a roof, and how cold does the ceiling get? The psi value in W/(m K) is the loss
    for each kelvin, less that of the plain layers. The coldest point of the inner surface lies under the profile, and is marked. The
    picture shows the left end of the roof.
  output: psi
  rtol: 1.0e-6
  quoted: "0.15293"
  source: The heat loss from this project's own run of NGSolve, 9.4914478 W/m, less that of the layers. It is not a published value.
  also:
    - output: coldest
      quoted: "16.8"
      source: The temperature at that corner in ISO 10211 case 2, as the heat toolbox of Feel++ quotes it in `ThermalBridgesENISO10211/case2.json`.
  window: [0, 0.12]
  marks: [[[0, 0]]]
nafems_t4:
  title: NAFEMS T4
  about: >-
    A plate is held at 100 °C along its base, insulated on the left, and cooled by convection on the other
    two sides. The output is the temperature at the marked point, in °C.
  output: temperature
  rtol: 1.0e-6
  quoted: "18.3"
  source: The target of NAFEMS T4, as FeenoX quotes it in `tests/nafems-t1-4.sh`.
  marks: [[[0.6, 0.2]]]
roof:
  title: ISO 10211 case 2
  about: >-
    A roof section of concrete, wood and insulation, bridged by an aluminium profile. The output is the
    heat loss in W/m.
  output: heat_loss
  rtol: 1.0e-6
  quoted: "9.5"
  source: ISO 10211, as the heat toolbox of Feel++ quotes it in `ThermalBridgesENISO10211/case2.json`.
iron_bar:
  title: ISO 10211 case 4
  about: >-
    An iron bar pierces a layer of insulation, in 3D. The output is the heat loss in W, for a difference
    of 1 K. The picture is cut open.
  output: heat_loss
  rtol: 5.0e-3
  quoted: "0.54"
  source: ISO 10211, as the heat toolbox of Feel++ quotes it in `ThermalBridgesENISO10211/case4.json`.
pin_sink:
  title: A heat sink from a STEP file
  about: >-
    A chip heats a copper slug under an aluminium plate with six pins, which air cools. The output is the mean
    temperature under the chip, in °C. [Its how-to page](how-to/heat-sink.md) goes through it.
  output: temperature
  rtol: 4.0e-4
  quoted: "80.0"
  source: This project's own run of NGSolve, with degree 6 on Netgen's mesh of the same file, which gives 79.989 and is still rising. It is not a published value.
  whole: true
motz:
  title: The Motz problem
  about: >-
    The condition changes from earthed to insulated in the middle of the lower side, where the gradient is
    singular. The output is the current through the right side.
  output: current
  rtol: 1.0e-9
  exact: 500 * elliptic_k((2 - sqrt(2))/4) / elliptic_k((2 + sqrt(2))/4)
  source: A conformal map onto a rectangle.
lshape_mm:
  title: The L-shape
  about: >-
    Poisson's equation with a constant source and a re-entrant corner, drawn in millimetres. The output is
    the energy for a unit source, with lengths in metres.
  output: energy
  rtol: 5.0e-11
  quoted: "0.2140758027"
  source: This project's own run of NGSolve, with adaptive Galerkin elements of degree 6. It is not a published value.
cable:
  title: A coaxial cable
  about: Two dielectrics lie between a round core and its shield. The output is the capacitance in pF/m.
  output: capacitance
  rtol: 1.0e-8
  exact: 2 * pi * 8.8541878 / (log(1.5/0.5)/1.5 + log(2/1.5)/2.25)
  source: Two cylindrical capacitors in series.
stripline:
  title: A stripline
  about: >-
    A strip of no thickness lies midway between two earthed planes. The output is the capacitance per length,
    over the permittivity. The picture shows the middle of the domain.
  output: capacitance
  rtol: 1.0e-8
  exact: 4 * elliptic_k(tanh(pi/2)**2) / elliptic_k(sech(pi/2)**2)
  source: A conformal map, for planes without ends. Ours end 5.5 spacings beyond the strip.
  window: [-1.5, 1.5]
  marks: [[[-0.5, 0], [0.5, 0]]]
sheet_pile:
  title: A sheet pile
  about: >-
    Water seeps under a wall that reaches halfway down a layer of sand, so the head jumps across the wall.
    The output is the seepage in m³/s for each metre of wall. The picture shows the middle of the domain.
  output: seepage
  rtol: 1.0e-6
  exact: 1e-5 * 4 / 2
  source: >-
    Half the permeability times the difference in head, by a conformal map, for a layer without ends. Ours
    ends twelve depths from the wall.
  window: [-15, 15]
  marks: [[[0, 0], [0, -5]]]
cube_in_space:
  title: The capacitance of the unit cube
  about: >-
    A charged cube stands in [open space](reference/unbounded.md#open-space). The output is its capacitance over the permittivity. The picture shows the
    eighth of the space that is drawn, with the cube as a hollow in its corner.
  output: capacitance
  rtol: 1.0e-4
  exact: 4 * pi * 0.66067815409957
  source: Helsing and Perfekt, *On the polarizability and capacitance of the cube*, to fourteen digits.
  whole: true
two_spheres:
  title: Two spheres
  about: >-
    Two spheres of the radii 1 and 2 are five apart, in open space. The output is their mutual capacitance over the permittivity. The
    picture shows the half section, with the small sphere at 1 V.
  output: C[small,large]
  rtol: 1.0e-8
  exact: -8 * pi / 5 * sqrt(24) * Sum(1/sinh(n*acosh(5)), (n, 1, 25))
  source: Kirchhoff's series of images.
  also:
    - output: C[small,small]
      exact: 8 * pi * sqrt(24) * Sum(1/(sinh(n*acosh(5)) + 2*sinh((n + 1)*acosh(5))), (n, 0, 25))
      source: The same images.
fibre_array:
  title: An array of fibres
  about: >-
    Round fibres in a hexagonal array fill half of a composite. The output is its conductivity across them, from one
    [periodic cell](reference/unbounded.md#periodic-sides). The picture has the mean gradient along x.
  output: K[x,x]
  rtol: 1.0e-10
  quoted: "2.38646674"
  source: Rayleigh's method of multipoles, as this project's own test oracle computes it. It is not a published value.
