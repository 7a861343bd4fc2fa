(A cone with a wall of 45 degrees, for a ball of radius 5 whose centre the program moves.)
(Each half turn is 0.5 smaller and 0.5 deeper. The sheet's top lies at Z0.5.)
G21 G17 G90
G0 X18.5 Y0 Z5.5
G1 Z5.3 F600
G3 X-18 Y0 Z4.8 I-18.25 J0
G3 X17.5 Y0 Z4.3 I17.75 J0
G3 X-17 Y0 Z3.8 I-17.25 J0
G3 X16.5 Y0 Z3.3 I16.75 J0
G3 X-16 Y0 Z2.8 I-16.25 J0
G3 X15.5 Y0 Z2.3 I15.75 J0
G3 X-15 Y0 Z1.8 I-15.25 J0
G3 X14.5 Y0 Z1.3 I14.75 J0
G3 X-14 Y0 Z0.8 I-14.25 J0
G3 X13.5 Y0 Z0.3 I13.75 J0
G3 X-13 Y0 Z-0.2 I-13.25 J0
G3 X12.5 Y0 Z-0.7 I12.75 J0
G3 X-12 Y0 Z-1.2 I-12.25 J0
G3 X11.5 Y0 Z-1.7 I11.75 J0
G3 X-11 Y0 Z-2.2 I-11.25 J0
G3 X10.5 Y0 Z-2.7 I10.75 J0
G3 X-10 Y0 Z-3.2 I-10.25 J0
G3 X9.5 Y0 Z-3.7 I9.75 J0
G3 X-9 Y0 Z-4.2 I-9.25 J0
G3 X8.5 Y0 Z-4.7 I8.75 J0
G3 X-8 Y0 Z-5.2 I-8.25 J0
(A last turn levels the floor.)
G3 I8 J0
(The ball is withdrawn.)
G1 Z-3.2 F60
M30
