// (-1, 1)^2 in four criss-cross squares, whose diagonals follow x + y = 1 and x + y = -1
Include "structured.geo";
h = 1;
For i In {0:1}
  For j In {0:1}
    x0 = -1 + i * h;
    y0 = -1 + j * h;
    Call CrissCross;
  EndFor
EndFor
Call Finish;

band() = {}; upper() = {}; lower() = {};
For k In {0:#cells() - 1}
  If (cx(k) + cy(k) > 1)
    upper() += cells(k);
  ElseIf (cx(k) + cy(k) < -1)
    lower() += cells(k);
  Else
    band() += cells(k);
  EndIf
EndFor
