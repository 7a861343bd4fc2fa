//! The Delaunay triangulation of points in general position, by insertion and flips (Lawson 1977).

use crate::Position;

const NONE: usize = usize::MAX;

/// Triangle `t` has the edges `3t` to `3t + 2`, anticlockwise.
struct Edges {
    points: Vec<Position>,
    starts: Vec<u32>,
    twins: Vec<usize>,
}

/// The triangles of points within 4 of the origin. Some along the convex hull may be left out.
pub fn triangles(points: &[Position]) -> Vec<[u32; 3]> {
    let count = points.len() as u32;
    let mut edges = Edges {
        points: [points, &[[-41.0, -30.0], [43.0, -31.0], [1.0, 47.0]]].concat(),
        starts: vec![count, count + 1, count + 2],
        twins: vec![NONE; 3],
    };
    let mut order: Vec<_> = (0..count).map(|index| (key(index, points[index as usize]), index)).collect();
    order.sort_unstable();
    let (mut last, mut suspects) = (0, Vec::new());
    for (_, point) in order {
        last = edges.locate(last, points[point as usize]);
        edges.split(last, point, &mut suspects);
        while let Some(edge) = suspects.pop() {
            edges.mend(edge, &mut suspects);
        }
    }
    edges
        .starts
        .as_chunks()
        .0
        .iter()
        .copied()
        .filter(|triangle| triangle.iter().all(|&point| point < count))
        .collect()
}

/// Points go in by rounds of growing size, each along a Z-curve, which keeps walks and flips few.
fn key(index: u32, at: Position) -> (u32, u32) {
    let [x, y] = at.map(|coordinate| ((coordinate + 4.0) * 8192.0) as u32);
    let curve = (0..16).map(|bit| (x >> bit & 1 | (y >> bit & 1) << 1) << (2 * bit)).sum();
    (32 - index.trailing_zeros() / 3, curve)
}

fn next(edge: usize) -> usize {
    if edge % 3 == 2 { edge - 2 } else { edge + 1 }
}

impl Edges {
    /// The start of an edge as seen from `origin`.
    fn offset(&self, edge: usize, origin: Position) -> Position {
        let [x, y] = self.points[self.starts[edge] as usize];
        [x - origin[0], y - origin[1]]
    }

    /// Walks from the triangle with this first edge to the one around a point.
    fn locate(&self, mut first: usize, at: Position) -> usize {
        let faces_away = |&edge: &usize| cross(self.offset(edge, at), self.offset(next(edge), at)) < 0.0;
        while let Some(edge) = (first..first + 3).find(faces_away) {
            first = self.twins[edge] / 3 * 3;
        }
        first
    }

    fn join(&mut self, edge: usize, twin: usize) {
        self.twins[edge] = twin;
        if twin != NONE {
            self.twins[twin] = edge;
        }
    }

    /// Cuts a triangle into three at a point.
    fn split(&mut self, first: usize, point: u32, suspects: &mut Vec<usize>) {
        let ([a, b, c], new) = ([0, 1, 2].map(|i| self.starts[first + i]), self.starts.len());
        self.starts[first + 2] = point;
        self.starts.extend([b, c, point, c, a, point]);
        self.twins.extend([NONE; 6]);
        self.join(new, self.twins[first + 1]);
        self.join(new + 3, self.twins[first + 2]);
        for (edge, twin) in [(first + 1, new + 2), (new + 1, new + 5), (new + 4, first + 2)] {
            self.join(edge, twin);
        }
        suspects.extend([first, new, new + 3]);
    }

    /// Flips an edge that faces the new point if the point beyond it is within their circle.
    fn mend(&mut self, edge: usize, suspects: &mut Vec<usize>) {
        let twin = self.twins[edge];
        if twin == NONE {
            return;
        }
        let (own, beyond) = (next(next(edge)), next(next(twin)));
        let [a, b, c] =
            [edge, next(edge), own].map(|edge| self.offset(edge, self.points[self.starts[beyond] as usize]));
        let lift = |[x, y]: Position| x * x + y * y;
        if lift(a) * cross(b, c) + lift(b) * cross(c, a) + lift(c) * cross(a, b) > 0.0 {
            (self.starts[edge], self.starts[twin]) = (self.starts[beyond], self.starts[own]);
            self.join(edge, self.twins[beyond]);
            self.join(twin, self.twins[own]);
            self.join(own, beyond);
            suspects.extend([edge, next(twin)]);
        }
    }
}

fn cross(a: Position, b: Position) -> f64 {
    a[0] * b[1] - a[1] * b[0]
}
