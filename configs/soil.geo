// gmsh -2 soil.geo -o soil.msh
// gmsh -2 soil.geo -setnumber regular 0 -o soil_distorted.msh
DefineConstant[regular = 1];
far = 2.65; near = 1.2;
Point(1) = {0, 0, 0, far}; Point(2) = {40, 0, 0, far}; Point(3) = {40, 40, 0, far}; Point(4) = {22, 40, 0, near};
Point(5) = {18, 40, 0, near}; Point(6) = {0, 40, 0, far}; Point(7) = {22, 42, 0, near}; Point(8) = {18, 42, 0, near};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 5}; Line(5) = {5, 6}; Line(6) = {6, 1};
Line(7) = {4, 7}; Line(8) = {7, 8}; Line(9) = {8, 5};
Curve Loop(1) = {1:6}; Plane Surface(1) = {1};
Curve Loop(2) = {-4, 7, 8, 9}; Plane Surface(2) = {2};
If (regular)
  Transfinite Curve{1, 2, 6} = 21; Transfinite Curve{3, 5} = 10; Transfinite Curve{4, 8} = 3; Transfinite Curve{7, 9} = 2;
  Transfinite Surface{1} = {1, 2, 3, 6}; Transfinite Surface{2};
EndIf
Recombine Surface{1, 2};
Physical Surface("soil") = {1}; Physical Surface("structure") = {2};
Physical Curve("walls") = {1, 2, 6}; Physical Curve("roof") = {8};
