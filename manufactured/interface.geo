// The square with the interfaces x + y = 1 and x + y = -1. A side is split where one meets it.
Include "corner_triangles.geo";
Physical Surface("omega_0") = {band()};
Physical Surface("omega_1") = {upper()};
Physical Surface("omega_2") = {lower()};
Physical Curve("top_0") = Curve In BoundingBox{-1 - e, 1 - e, -e, e, 1 + e, e};
Physical Curve("top_1") = Curve In BoundingBox{-e, 1 - e, -e, 1 + e, 1 + e, e};
Physical Curve("left_0") = Curve In BoundingBox{-1 - e, -e, -e, -1 + e, 1 + e, e};
Physical Curve("left_2") = Curve In BoundingBox{-1 - e, -1 - e, -e, -1 + e, e, e};
Physical Curve("bottom_0") = Curve In BoundingBox{-e, -1 - e, -e, 1 + e, -1 + e, e};
Physical Curve("bottom_2") = Curve In BoundingBox{-1 - e, -1 - e, -e, e, -1 + e, e};
Physical Curve("right_0") = Curve In BoundingBox{1 - e, -1 - e, -e, 1 + e, e, e};
Physical Curve("right_1") = Curve In BoundingBox{1 - e, -e, -e, 1 + e, 1 + e, e};
