// An eighth of the unit ball
SetFactory("OpenCASCADE");
Sphere(1) = {0, 0, 0, 1, 0, Pi/2, Pi/2};
MeshSize{:} = 1;
Physical Volume("ball") = {1};
Physical Surface("skin") = {1};
