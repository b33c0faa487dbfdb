// Eight strips of no thickness, side by side, midway between two earthed planes.
count = 8; width = 0.5; gap = 0.25; margin = 3;
half = (count*width + (count - 1)*gap)/2;
Point(1) = {-half - margin, -0.5, 0}; Point(2) = {half + margin, -0.5, 0};
Point(3) = {half + margin, 0.5, 0}; Point(4) = {-half - margin, 0.5, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
For i In {1:count}
  left = -half + (i - 1)*(width + gap);
  Point(10 + 2*i) = {left, 0, 0}; Point(11 + 2*i) = {left + width, 0, 0};
  Line(10 + i) = {10 + 2*i, 11 + 2*i};
  Curve{10 + i} In Surface{1};
  Physical Curve(Sprintf("s%g", i)) = {10 + i};
EndFor
Physical Curve("earth") = {1:4};
Physical Surface("air") = {1};
Mesh.MeshSizeMax = 0.5;
