// The unit square in four criss-cross squares
Include "structured.geo";
h = 0.5;
For i In {0:1}
  For j In {0:1}
    x0 = i * h;
    y0 = j * h;
    Call CrissCross;
  EndFor
EndFor
Call Finish;

Physical Surface("square") = {cells()};
Physical Curve("left") = Curve In BoundingBox{-e, -e, -e, e, 1 + e, e};
Physical Curve("right") = Curve In BoundingBox{1 - e, -e, -e, 1 + e, 1 + e, e};
Physical Curve("bottom") = Curve In BoundingBox{-e, -e, -e, 1 + e, e, e};
Physical Curve("top") = Curve In BoundingBox{-e, 1 - e, -e, 1 + e, 1 + e, e};
