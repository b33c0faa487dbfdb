// Macros that draw every cell as an entity of its own, so that the mesh is the same in every
// version of Gmsh. `Coherence` then merges what neighbours share.
Geometry.AutoCoherence = 0;
e = 1e-6;

// The triangle with the corners (px(i), py(i), pz(i)), as the surface `made`
Macro DrawTriangle
  p = newp;
  l = newc;
  For corner In {0:2}
    Point(p + corner) = {px(corner), py(corner), pz(corner), 100};
  EndFor
  For corner In {0:2}
    Line(l + corner) = {p + corner, p + (corner + 1) % 3};
  EndFor
  loop = newcl;
  Curve Loop(loop) = {l:l + 2};
  made = news;
  Plane Surface(made) = {loop};
Return

// The square of side h at (x0, y0), cut by both diagonals. Appends to `cells`, and to the
// lists `cx` and `cy` of their centres.
cells() = {}; cx() = {}; cy() = {};
Macro CrissCross
  sx() = {x0, x0 + h, x0 + h, x0, x0};
  sy() = {y0, y0, y0 + h, y0 + h, y0};
  For side In {0:3}
    px() = {sx(side), sx(side + 1), x0 + h / 2};
    py() = {sy(side), sy(side + 1), y0 + h / 2};
    pz() = {0, 0, 0};
    Call DrawTriangle;
    cells() += made;
    cx() += (px(0) + px(1) + px(2)) / 3;
    cy() += (py(0) + py(1) + py(2)) / 3;
  EndFor
Return

// The cube of side h at (x0, y0, z0), cut into the six tetrahedra around its main diagonal
Macro KuhnCube
  For first In {0:2}
    For turn In {1:2}
      second = (first + turn) % 3;
      tx() = {x0, x0 + h * (first == 0), x0 + h * (first == 0 || second == 0), x0 + h};
      ty() = {y0, y0 + h * (first == 1), y0 + h * (first == 1 || second == 1), y0 + h};
      tz() = {z0, z0 + h * (first == 2), z0 + h * (first == 2 || second == 2), z0 + h};
      faces() = {};
      For face In {0:3}
        px() = {tx(face), tx((face + 1) % 4), tx((face + 2) % 4)};
        py() = {ty(face), ty((face + 1) % 4), ty((face + 2) % 4)};
        pz() = {tz(face), tz((face + 1) % 4), tz((face + 2) % 4)};
        Call DrawTriangle;
        faces() += made;
      EndFor
      shell = newsl;
      Surface Loop(shell) = {faces()};
      Volume(newv) = {shell};
    EndFor
  EndFor
Return

// Merge the pieces, and keep Gmsh from adding nodes of its own
Macro Finish
  Coherence;
  Transfinite Curve{:} = 2;
  Transfinite Surface{:};
  Mesh.MeshSizeExtendFromBoundary = 0;
  Mesh.Optimize = 0;
Return
