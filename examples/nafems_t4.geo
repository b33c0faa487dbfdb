// The plate of NAFEMS T4, in metres
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 0.6, 1};
Physical Surface("plate") = {1};
Physical Curve("heated") = {1};
Physical Curve("cooled") = {2, 3};
MeshSize{:} = 0.3;
