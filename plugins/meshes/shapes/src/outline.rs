//! A plane mesh of quadrilaterals, joined from structured patches.

/// The group of each side of a patch or quadrilateral: first and last column, first and last row.
pub type Walls = [Option<&'static str>; 4];

/// A quadrilateral of an outline.
pub struct Quadrilateral {
    /// Its points by row and column. A linear one uses two of each.
    pub points: [[u32; 3]; 3],
    pub walls: Walls,
}

/// The cross-section of a solid shape, or a plane shape itself.
pub struct Outline {
    /// The number of intervals between points along each edge: 1 or 2.
    pub order: usize,
    pub points: Vec<[f64; 2]>,
    pub quadrilaterals: Vec<Quadrilateral>,
}

impl Outline {
    pub fn new(order: usize) -> Self {
        Self { order, points: Vec::new(), quadrilaterals: Vec::new() }
    }

    /// Adds a point and returns its index.
    pub fn add_point(&mut self, position: [f64; 2]) -> u32 {
        self.points.push(position);
        self.points.len() as u32 - 1
    }

    /// Adds the quadrilaterals between rows of points, each row to the left of the one before.
    pub fn add_patch(&mut self, rows: &[Vec<u32>], walls: Walls) {
        let order = self.order;
        let (last_column, last_row) = (rows[0].len() - 1 - order, rows.len() - 1 - order);
        for row in (0..=last_row).step_by(order) {
            for column in (0..=last_column).step_by(order) {
                let mut points = [[0; 3]; 3];
                for j in 0..=order {
                    points[j][..=order].copy_from_slice(&rows[row + j][column..=column + order]);
                }
                let touches = [column == 0, column == last_column, row == 0, row == last_row];
                let walls = [0, 1, 2, 3].map(|side| walls[side].filter(|_| touches[side]));
                self.quadrilaterals.push(Quadrilateral { points, walls });
            }
        }
    }
}
