//! Where nodes lie along a line and around a circle.

/// The places, from 0 to 1, of the nodes of `cells` cells of the given `order` in a row.
///
/// The widths form a geometric series whose last term is `grading` times its first.
pub fn stations(cells: u32, grading: f64, order: usize) -> Vec<f64> {
    let mut stations = vec![0.0];
    let mut length = 0.0;
    for cell in 0..cells {
        let width = grading.powf(f64::from(cell) / f64::from((cells - 1).max(1)));
        if order == 2 {
            stations.push(length + width / 2.0);
        }
        length += width;
        stations.push(length);
    }
    stations.into_iter().map(|station| station / length).collect()
}

/// The unit vector at an angle from the x axis; exact at multiples of 90 degrees.
pub fn direction(degrees: f64) -> [f64; 2] {
    let (sin, cos) = (degrees % 90.0).to_radians().sin_cos();
    turn([cos, sin], (degrees / 90.0) as usize)
}

/// A vector after counter-clockwise quarter turns.
pub fn turn<T: Copy + Default + std::ops::Sub<Output = T>>(vector: [T; 2], quarters: usize) -> [T; 2] {
    (0..quarters).fold(vector, |[x, y], _| [T::default() - y, x])
}
