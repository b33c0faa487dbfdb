// The cross-section of a coaxial cable with two dielectrics, in millimetres
SetFactory("OpenCASCADE");
Circle(1) = {0, 0, 0, 0.5};
Circle(2) = {0, 0, 0, 1.5};
Circle(3) = {0, 0, 0, 2};
Curve Loop(1) = {1};
Curve Loop(2) = {2};
Curve Loop(3) = {3};
Plane Surface(1) = {2, 1};
Plane Surface(2) = {3, 2};
Physical Surface("foam") = {1};
Physical Surface("skin") = {2};
Physical Curve("core") = {1};
Physical Curve("shield") = {3};
