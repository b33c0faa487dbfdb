// The unit cube
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 1, 1, 1};
Physical Volume("cube") = {1};
Physical Surface("walls") = {1:6};
MeshSize{:} = 0.6;
