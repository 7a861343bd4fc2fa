//! The section of a yield surface by the plane of the stresses xx and yy.

use std::path::Path;

use billet_core::tensor::Vector6;

use super::driver::Driver;
use super::plot::{self, Chart, Curve};
use crate::Result;

/// The number of points on a locus.
const RAYS: u32 = 360;

/// Writes `locus.csv` and `locus.svg`, if the material has a yield surface.
pub fn write(folder: &Path, unloaded: &Driver, last: &Driver, stress_path: Vec<(f64, f64)>) -> Result<()> {
    let (csv_file, svg_file) = (folder.join("locus.csv"), folder.join("locus.svg"));
    if unloaded.yield_ratio(&Vector6::zeros()).is_none() {
        return super::remove(&csv_file).and(super::remove(&svg_file));
    }
    let mut csv = "locus,stress_xx,stress_yy\n".to_owned();
    let mut chart = Chart::new("Yield locus", "stress xx", "stress yy");
    for (colour, (label, driver)) in [("initial", unloaded), ("final", last)].into_iter().enumerate() {
        let mut points = trace(driver);
        csv.extend(points.iter().map(|(xx, yy)| format!("{label},{xx:?},{yy:?}\n")));
        points.extend(points.first().copied());
        chart.curves.push(Curve { label: label.to_owned(), colour, points });
    }
    chart.curves.push(Curve { label: "stress path".to_owned(), colour: 2, points: stress_path });
    super::write(&csv_file, &csv)?;
    super::write(&svg_file, &plot::svg(&[chart.with_equal_axes()])?)
}

/// Points of the locus, on rays from its centre. There are none if the surface has left the plane.
fn trace(driver: &Driver) -> Vec<(f64, f64)> {
    let ratio = |(xx, yy)| driver.yield_ratio(&Vector6::new(xx, yy, 0.0, 0.0, 0.0, 0.0)).unwrap_or(f64::NAN);
    let centre = centre(&ratio);
    let crossing = |degrees: f64| {
        let is_inside = |distance: f64| ratio(along(centre, degrees, distance)) < 1.0;
        let mut outside = (-60..60).map(|power| 2_f64.powi(power)).find(|&distance| !is_inside(distance))?;
        let mut inside = Some(0.5 * outside).filter(|&distance| is_inside(distance))?;
        for _ in 0..53 {
            let middle = 0.5 * (inside + outside);
            *(if is_inside(middle) { &mut inside } else { &mut outside }) = middle;
        }
        Some(along(centre, degrees, outside))
    };
    (0..RAYS).filter_map(|ray| crossing(360.0 * f64::from(ray) / f64::from(RAYS))).collect()
}

/// The point of the plane that lies deepest inside the surface, by a compass search. A back stress can
/// leave the origin outside.
fn centre(ratio: &impl Fn((f64, f64)) -> f64) -> (f64, f64) {
    let mut centre = (0.0, 0.0);
    for distance in (-40..40).rev().map(|power| 2_f64.powi(power)) {
        for degrees in (0..64).map(|turn| 45.0 * f64::from(turn)) {
            let next = along(centre, degrees, distance);
            if ratio(next) < ratio(centre) {
                centre = next;
            }
        }
    }
    centre
}

fn along((xx, yy): (f64, f64), degrees: f64, distance: f64) -> (f64, f64) {
    let (sine, cosine) = degrees.to_radians().sin_cos();
    (xx + distance * cosine, yy + distance * sine)
}
