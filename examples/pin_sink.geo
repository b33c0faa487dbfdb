// The source of pin_sink.step, in millimetres: gmsh pin_sink.geo -0 -o pin_sink.step
SetFactory("OpenCASCADE");
// A plate with round corners and two screw holes
Rectangle(1) = {-22, -15, 0, 44, 30, 4};
Disk(2) = {-18, 0, 0, 1.7};
Disk(3) = {18, 0, 0, 1.7};
BooleanDifference(4) = {Surface{1}; Delete;}{Surface{2, 3}; Delete;};
Extrude{0, 0, 3}{Surface{4};}
// Six pins, with a fillet at the root of each
For i In {0:5}
  Cylinder(2 + i) = {10*(i % 3 - 1), 14*Floor(i/3) - 7, 3, 0, 0, 16, 2.5};
EndFor
BooleanUnion(8) = {Volume{1}; Delete;}{Volume{2:7}; Delete;};
roots() = Curve In BoundingBox{-13, -10, 2.9, 13, 10, 3.1};
Fillet{8}{roots()}{1.2}
// A slug under the plate, which is a solid of its own
Cylinder(9) = {-5, 0, -2, 0, 0, 2, 5};
