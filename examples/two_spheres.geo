// The half section of two spheres, of the radii 1 and 2, whose centres are 5 apart.
SetFactory("OpenCASCADE");
DefineConstant[radius = 5];
Disk(1) = {0, 0, 0, radius};
Disk(2) = {0, 3, 0, 1};
Disk(3) = {0, -2, 0, 2};
Rectangle(4) = {-2*radius, -2*radius, 0, 2*radius, 4*radius};
BooleanDifference(5) = {Surface{1}; Delete;}{Surface{2, 3, 4}; Delete;};
Mesh.MeshSizeMax = radius/5;
