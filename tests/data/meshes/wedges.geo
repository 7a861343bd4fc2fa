// The bar in wedges. `gmsh -3 wedges.geo -o wedge6_41.msh`, and
// `gmsh -3 -order 2 -format msh22 -bin wedges.geo -o wedge15_22_binary.msh`.
Point(1) = {0, 0, 0, 4};
Extrude {10, 0, 0} { Point{1}; Layers{2}; }
Extrude {0, 2, 0} { Curve{1}; Layers{1}; }
Extrude {0, 0, 1} { Surface{5}; Layers{1}; Recombine; }
e = 0.01;
Physical Volume("body") = {1};
Physical Surface("x0") = Surface In BoundingBox {-e, -e, -e, e, 3, 2};
Physical Surface("x1") = Surface In BoundingBox {10 - e, -e, -e, 11, 3, 2};
Physical Surface("y0") = Surface In BoundingBox {-e, -e, -e, 11, e, 2};
Physical Surface("z0") = Surface In BoundingBox {-e, -e, -e, 11, 3, e};
Mesh.SecondOrderIncomplete = 1;
