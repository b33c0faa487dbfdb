// An eighth of a ball around a unit cube. Its three flat sides are planes of symmetry.
SetFactory("OpenCASCADE");
Sphere(1) = {0, 0, 0, 1.2, -Pi/2, 0, Pi/2};
Rotate{{0, 0, 1}, {0, 0, 0}, Pi}{Volume{1};}
Box(2) = {-0.5, -0.5, -0.5, 0.5, 0.5, 0.5};
BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};
Mesh.MeshSizeMax = 0.6;
