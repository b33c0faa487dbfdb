// A cell of a hexagonal array of fibres, which fill half of it. Each corner holds a piece of one.
SetFactory("OpenCASCADE");
h = Sqrt(3)/2;
x() = {0, 1, 1.5, 0.5};
y() = {0, 0, h, h};
For i In {1:4}
  Point(i) = {x(i - 1), y(i - 1), 0};
EndFor
For i In {1:4}
  Line(i) = {i, i%4 + 1};
EndFor
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};
For i In {1:4}
  Disk(i + 1) = {x(i - 1), y(i - 1), 0, Sqrt(h/(2*Pi))};
EndFor
fibres() = BooleanIntersection{Surface{2:5}; Delete;}{Surface{1};};
BooleanFragments{Surface{1}; Delete;}{Surface{fibres()}; Delete;}
host() = Surface{:};
host() -= {fibres()};
Physical Surface("host") = {host()};
Physical Surface("fibre") = {fibres()};
Mesh.MeshSizeMax = 0.2;
