// The unit cube, with a coarse mesh.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 1, 1, 1};
Physical Volume("block") = {1}; Physical Surface("top") = {6};
Mesh.MeshSizeMin = 0.5;
