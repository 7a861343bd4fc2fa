//! Triangles that share their vertices, and who borders whom.

use billet_sdk::prelude::*;

/// Reports how many things of one kind were repaired, if any.
pub type Warn<'a> = &'a dyn Fn(usize, &str);

#[derive(Clone, Copy)]
pub struct Triangle {
    pub vertices: [usize; 3],
    /// Its number in the file, from 1.
    pub number: usize,
    /// The normal that the file gives.
    pub stored_normal: Vector3,
}

/// The edge of a triangle from its corner `k` to the next. It also stands for that corner.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Edge {
    pub triangle: usize,
    pub k: usize,
}

impl Edge {
    pub fn of(triangle: usize) -> [Self; 3] {
        [0, 1, 2].map(|k| Self { triangle, k })
    }

    pub fn next(self) -> Self {
        Self { k: (self.k + 1) % 3, ..self }
    }

    pub fn previous(self) -> Self {
        Self { k: (self.k + 2) % 3, ..self }
    }

    /// Its place among all edges.
    pub fn index(self) -> usize {
        3 * self.triangle + self.k
    }
}

pub struct TriangleMesh {
    pub points: Vec<Vector3>,
    pub triangles: Vec<Triangle>,
    /// The distance that the file's digits cannot be trusted to resolve.
    pub rounding: f64,
    twins: Vec<Option<Edge>>,
}

impl TriangleMesh {
    /// A mesh that is not linked yet.
    pub fn new(points: Vec<Vector3>, triangles: Vec<Triangle>, rounding: f64) -> Self {
        Self { points, triangles, rounding, twins: Vec::new() }
    }

    /// Finds the twin of every edge.
    pub fn link(&mut self) -> Result<()> {
        let key = |edge| {
            let [a, b] = self.ends(edge);
            (a.min(b), a.max(b))
        };
        let mut edges: Vec<_> = self.edges().map(|edge| (key(edge), edge)).collect();
        edges.sort_unstable();
        self.twins = vec![None; edges.len()];
        for shared in edges.chunk_by(|a, b| a.0 == b.0) {
            match *shared {
                [(_, a), (_, b)] => (self.twins[a.index()], self.twins[b.index()]) = (Some(b), Some(a)),
                [(_, a), (_, b), (_, c), ..] => {
                    let [a, b, c] = [a, b, c].map(|edge| self.triangles[edge.triangle].number);
                    let cause = format!("the surface branches: triangles {a}, {b} and {c} share one edge");
                    return Err(Error::input(cause).help(
                        "unite touching solids and delete inner faces, or export each as its own tool",
                    ));
                }
                _ => {}
            }
        }
        Ok(())
    }

    pub fn edges(&self) -> impl Iterator<Item = Edge> + use<> {
        (0..self.triangles.len()).flat_map(Edge::of)
    }

    /// The same edge in the neighbouring triangle; none on a rim.
    pub fn twin(&self, edge: Edge) -> Option<Edge> {
        self.twins[edge.index()]
    }

    /// The vertex at which an edge starts.
    pub fn vertex(&self, edge: Edge) -> usize {
        self.triangles[edge.triangle].vertices[edge.k]
    }

    pub fn ends(&self, edge: Edge) -> [usize; 2] {
        [self.vertex(edge), self.vertex(edge.next())]
    }

    pub fn segment(&self, edge: Edge) -> [Vector3; 2] {
        self.ends(edge).map(|vertex| self.points[vertex])
    }

    /// The vector from an edge's start to its end.
    pub fn along(&self, edge: Edge) -> Vector3 {
        let [start, end] = self.segment(edge);
        end - start
    }

    pub fn corners(&self, triangle: usize) -> [Vector3; 3] {
        self.triangles[triangle].vertices.map(|vertex| self.points[vertex])
    }

    /// A triangle's normal times its area.
    pub fn area(&self, triangle: usize) -> Vector3 {
        let [a, b, c] = self.corners(triangle);
        0.5 * (b - a).cross(&(c - a))
    }

    /// Splits the triangles into connected groups, each grown from the first free one of `seeds`.
    /// `joins` gets the seed and an edge by which its group could enter another triangle.
    pub fn groups(
        &self,
        seeds: impl IntoIterator<Item = usize>,
        mut joins: impl FnMut(usize, Edge) -> bool,
    ) -> Groups {
        let mut groups = Groups { members: Vec::new(), of: vec![usize::MAX; self.triangles.len()] };
        for seed in seeds {
            if groups.of[seed] != usize::MAX {
                continue;
            }
            groups.of[seed] = groups.members.len();
            let (mut members, mut done) = (vec![seed], 0);
            while let Some(&triangle) = members.get(done) {
                for entry in Edge::of(triangle).into_iter().filter_map(|edge| self.twin(edge)) {
                    if groups.of[entry.triangle] == usize::MAX && joins(seed, entry) {
                        groups.of[entry.triangle] = groups.of[seed];
                        members.push(entry.triangle);
                    }
                }
                done += 1;
            }
            groups.members.push(members);
        }
        groups
    }
}

/// A partition of the triangles.
pub struct Groups {
    pub members: Vec<Vec<usize>>,
    /// The group of each triangle.
    pub of: Vec<usize>,
}

/// How far along a segment, from 0 to 1, its point nearest to `point` lies, and the squared distance.
pub fn nearest_on_segment([start, end]: [Vector3; 2], point: &Vector3) -> (f64, f64) {
    let (along, offset) = (end - start, point - start);
    let share = (offset.dot(&along) / along.norm_squared()).clamp(0.0, 1.0);
    (share, (offset - share * along).norm_squared())
}
