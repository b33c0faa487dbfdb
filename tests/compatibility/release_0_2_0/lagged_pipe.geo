// The half section of 0.2 m of a lagged steel pipe, in metres: x is the radius and y the axis
SetFactory("OpenCASCADE");
Rectangle(1) = {0.05, 0, 0, 0.005, 0.2};
Rectangle(2) = {0.055, 0, 0, 0.045, 0.2};
Coherence;
e = 1e-4;
Physical Surface("steel") = {1};
Physical Surface("wool") = {2};
Physical Curve("bore") = Curve In BoundingBox{0.05 - e, -e, -e, 0.05 + e, 0.2 + e, e};
Physical Curve("jacket") = Curve In BoundingBox{0.1 - e, -e, -e, 0.1 + e, 0.2 + e, e};
