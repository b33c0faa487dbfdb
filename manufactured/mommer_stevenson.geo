// The square with the triangles T_p and T_d in opposite corners
Include "corner_triangles.geo";
Physical Surface("rest") = {band()};
Physical Surface("T_p") = {upper()};
Physical Surface("T_d") = {lower()};
Physical Curve("rim") = Abs(CombinedBoundary{ Surface{:}; });
