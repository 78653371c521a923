// The paper's square, 100 mm a side, with each of its 100 x 100 squares cut along the diagonal.
Point(1) = {0, 0, 0};
Point(2) = {100, 0, 0};
Point(3) = {100, 100, 0};
Point(4) = {0, 100, 0};
Line(1) = {1, 2};
Line(2) = {2, 3};
Line(3) = {3, 4};
Line(4) = {4, 1};
Curve Loop(1) = {1, 2, 3, 4};
Plane Surface(1) = {1};
Transfinite Curve{1:4} = 101;
Transfinite Surface{1} = {1, 2, 3, 4} Right;
Physical Surface("tissue", 1) = {1};
