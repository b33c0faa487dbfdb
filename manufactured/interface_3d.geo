// The unit cube in two halves. The faces that cross x = 1/2 are split there.
Include "structured.geo";
h = 0.5;
For k In {0:7}
  x0 = h * (k % 2);
  y0 = h * (Floor(k / 2) % 2);
  z0 = h * Floor(k / 4);
  Call KuhnCube;
EndFor
Call Finish;

Physical Volume("soft") = Volume In BoundingBox{-e, -e, -e, 0.5 + e, 1 + e, 1 + e};
Physical Volume("hard") = Volume In BoundingBox{0.5 - e, -e, -e, 1 + e, 1 + e, 1 + e};
Physical Surface("left") = Surface In BoundingBox{-e, -e, -e, e, 1 + e, 1 + e};
Physical Surface("right") = Surface In BoundingBox{1 - e, -e, -e, 1 + e, 1 + e, 1 + e};
Physical Surface("front_soft") = Surface In BoundingBox{-e, -e, -e, 0.5 + e, e, 1 + e};
Physical Surface("back_soft") = Surface In BoundingBox{-e, 1 - e, -e, 0.5 + e, 1 + e, 1 + e};
Physical Surface("bottom_soft") = Surface In BoundingBox{-e, -e, -e, 0.5 + e, 1 + e, e};
Physical Surface("top_soft") = Surface In BoundingBox{-e, -e, 1 - e, 0.5 + e, 1 + e, 1 + e};
Physical Surface("front_hard") = Surface In BoundingBox{0.5 - e, -e, -e, 1 + e, e, 1 + e};
Physical Surface("back_hard") = Surface In BoundingBox{0.5 - e, 1 - e, -e, 1 + e, 1 + e, 1 + e};
Physical Surface("bottom_hard") = Surface In BoundingBox{0.5 - e, -e, -e, 1 + e, 1 + e, e};
Physical Surface("top_hard") = Surface In BoundingBox{0.5 - e, -e, 1 - e, 1 + e, 1 + e, 1 + e};
