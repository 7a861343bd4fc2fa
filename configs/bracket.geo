// A steel bracket in millimetres: a wall plate with four bolt holes, an arm with a bored boss, and a rib.
// Mesh it with `gmsh -3 bracket.geo`.
SetFactory("OpenCASCADE");

plate = 10; // thickness of the wall plate, along x
arm = 10;   // thickness of the arm, along z
half = 35;  // half the width, along y
high = 80;
reach = 95; // from the wall to the axis of the bore
boss = 18;
bore = 10;
bolt = 4.5;
fillet = 8;

// The wall plate, with rounded upper corners.
Rectangle(1) = {-high, -half, 0, high + 20, 2 * half, 10};
Rotate {{0, 1, 0}, {0, 0, 0}, Pi / 2} { Surface{1}; }
wall[] = Extrude {plate, 0, 0} { Surface{1}; };
Box(20) = {-1, -half - 1, -21, plate + 2, 2 * half + 2, 21};
BooleanDifference(21) = { Volume{wall[1]}; Delete; }{ Volume{20}; Delete; };

// The arm, which narrows from the full width to a tangent of the boss.
root = plate + fillet;
tilt = Atan2(half, reach - root) - Asin(boss / Hypot(half, reach - root));
Point(101) = {plate, -half, 0};
Point(102) = {root, -half, 0};
Point(103) = {reach + boss * Sin(tilt), -boss * Cos(tilt), 0};
Point(104) = {reach + boss * Sin(tilt), boss * Cos(tilt), 0};
Point(105) = {root, half, 0};
Point(106) = {plate, half, 0};
For i In {0:5}
  Line(201 + i) = {101 + i, 101 + (i + 1) % 6};
EndFor
Curve Loop(201) = {201:206};
Plane Surface(201) = {201};
web[] = Extrude {0, 0, arm} { Surface{201}; };
Cylinder(30) = {reach, 0, 0, 0, 0, arm + 8, boss};

// The fillet between plate and arm.
Box(31) = {plate, -half, arm, fillet, 2 * half, fillet};
Cylinder(32) = {root, -half, arm + fillet, 0, 2 * half, 0, fillet};
BooleanDifference(33) = { Volume{31}; Delete; }{ Volume{32}; Delete; };

// The rib, which runs into the boss.
Wedge(34) = {0, 0, 0, reach - plate - 9, 60, 8};
Rotate {{1, 0, 0}, {0, 0, 0}, Pi / 2} { Volume{34}; }
Translate {plate, 4, arm} { Volume{34}; }

BooleanUnion(40) = { Volume{21}; Delete; }{ Volume{web[1], 30, 33, 34}; Delete; };
Cylinder(41) = {reach, 0, -1, 0, 0, 30, bore};
For i In {0:3}
  y[i] = 22 - 44 * (i % 2);
  z[i] = 32 + 35 * Floor(i / 2);
  Cylinder(42 + i) = {-1, y[i], z[i], plate + 2, 0, 0, bolt};
EndFor
BooleanDifference(50) = { Volume{40}; Delete; }{ Volume{41:45}; Delete; };

e = 0.1;
bolts[] = {};
For i In {0:3}
  bolts[] += Surface In BoundingBox {-e, y[i] - bolt - e, z[i] - bolt - e, plate + e, y[i] + bolt + e, z[i] + bolt + e};
EndFor
Physical Volume("body") = {50};
Physical Surface("bolts") = {bolts[]};
Physical Surface("bore") = Surface In BoundingBox {reach - bore - e, -bore - e, -e, reach + bore + e, bore + e, 30};

Mesh.MeshSizeMax = 5.7;
Mesh.MeshSizeFromCurvature = 14;
Mesh.ElementOrder = 2;
Mesh.HighOrderOptimize = 1;
// The smallest of the formats.
Mesh.MshFileVersion = 2.2;
Mesh.Binary = 1;
