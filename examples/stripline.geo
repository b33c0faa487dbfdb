// A strip of no thickness between two earthed planes, as wide as they are apart
SetFactory("OpenCASCADE");
Rectangle(1) = {-6, -0.5, 0, 12, 1};
Point(5) = {-0.5, 0, 0};
Point(6) = {0.5, 0, 0};
Line(5) = {5, 6};
Curve{5} In Surface{1};
Physical Surface("dielectric") = {1};
Physical Curve("planes") = {1, 3};
Physical Curve("strip") = {5};
Mesh.MeshSizeMax = 0.3;
