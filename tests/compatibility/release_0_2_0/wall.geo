// Three layers, each one unit wide and high
For i In {0:3}
  Point(1 + i) = {i, 0, 0, 0.5};
  Point(5 + i) = {i, 1, 0, 0.5};
  Line(1 + i) = {1 + i, 5 + i};
EndFor
For i In {0:2}
  Line(5 + i) = {1 + i, 2 + i};
  Line(8 + i) = {5 + i, 6 + i};
  Curve Loop(1 + i) = {5 + i, 2 + i, -8 - i, -1 - i};
  Plane Surface(1 + i) = {1 + i};
EndFor
Physical Surface("brick") = {1};
Physical Surface("foam") = {2};
Physical Surface("steel") = {3};
Physical Curve("inside") = {1};
Physical Curve("joint") = {2};
