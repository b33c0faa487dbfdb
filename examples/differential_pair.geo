// Two thin tracks side by side, midway between two earthed planes, in millimetres.
DefineConstant[w = 0.2, s = 0.25, b = 0.6];  // a track's width, the gap, and the planes' distance
half = s/2 + w + 7*b;
Point(1) = {-half, -b/2, 0}; Point(2) = {half, -b/2, 0};
Point(3) = {half, b/2, 0}; Point(4) = {-half, b/2, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
Point(5) = {-s/2 - w, 0, 0}; Point(6) = {-s/2, 0, 0}; Line(5) = {5, 6};
Point(7) = {s/2, 0, 0}; Point(8) = {s/2 + w, 0, 0}; Line(6) = {7, 8};
Curve{5, 6} In Surface{1};
Physical Surface("board") = {1};
Physical Curve("planes") = {1, 3};
Physical Curve("p") = {5};
Physical Curve("n") = {6};
Mesh.MeshSizeMax = b/2;
