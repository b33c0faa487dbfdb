// The L-shape in twelve criss-cross squares. The groups omega_0 and T_0 overlap.
Include "structured.geo";
h = 0.5;
For i In {0:3}
  For j In {0:3}
    x0 = -1 + i * h;
    y0 = -1 + j * h;
    If (x0 < 0 || y0 >= 0)
      Call CrissCross;
    EndIf
  EndFor
EndFor
Call Finish;

wedge() = {};
For k In {0:#cells() - 1}
  If (Abs(cy(k) + 0.5) < -0.5 - cx(k))
    wedge() += cells(k);
  EndIf
EndFor
Physical Surface("plate") = {cells()};
Physical Surface("omega_0") = Surface In BoundingBox{-1 - e, -1 - e, -e, -0.5 + e, -0.5 + e, e};
Physical Surface("T_0") = {wedge()};
Physical Curve("top") = Curve In BoundingBox{-1 - e, 1 - e, -e, 1 + e, 1 + e, e};
Physical Curve("left") = Curve In BoundingBox{-1 - e, -1 - e, -e, -1 + e, 1 + e, e};
Physical Curve("bottom") = Curve In BoundingBox{-1 - e, -1 - e, -e, e, -1 + e, e};
Physical Curve("right") = Curve In BoundingBox{1 - e, -e, -e, 1 + e, 1 + e, e};
Physical Curve("corner") = Curve In BoundingBox{-e, -1 - e, -e, 1 + e, e, e};
