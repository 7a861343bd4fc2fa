// A 10 x 2 plate: counter-clockwise triangles on the left, clockwise quadrilaterals on the right.
// `gmsh -2 plate.geo -o plate_linear_41.msh`, and `gmsh -2 -order 2 plate.geo -o plate_quadratic_41.msh`.
Point(1) = {0, 0, 0, 3};
Point(2) = {5, 0, 0, 3};
Point(3) = {10, 0, 0, 3};
Point(4) = {10, 2, 0, 3};
Point(5) = {5, 2, 0, 3};
Point(6) = {0, 2, 0, 3};
For i In {1:6}
  Line(i) = {i, i % 6 + 1};
EndFor
Line(7) = {2, 5};
Curve Loop(1) = {1, 7, 5, 6};
Plane Surface(1) = {1};
Curve Loop(2) = {7, -4, -3, -2};
Plane Surface(2) = {2};
Transfinite Surface{2};
Recombine Surface{2};
Physical Surface("body") = {1, 2};
Physical Curve("x0") = {6};
Physical Curve("y0") = {1, -2};
Physical Curve("seam") = {7};
Physical Curve(9) = {3};
Physical Point("corner") = {4};
