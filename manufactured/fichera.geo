// The cube (-1, 1)^3 without the octant (0, 1)^3
Include "structured.geo";
h = 1;
For k In {0:6}
  x0 = -1 + h * (k % 2);
  y0 = -1 + h * (Floor(k / 2) % 2);
  z0 = -1 + h * Floor(k / 4);
  Call KuhnCube;
EndFor
Call Finish;

Physical Volume("solid") = Volume{:};
