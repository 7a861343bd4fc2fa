//! Local axes.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::mesh::Xyz;
use crate::tensor::{Matrix3, Vector3};

/// Local axes in the undeformed body.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub enum Orientation {
    /// The same axes everywhere.
    Axes {
        /// The direction of the first axis.
        x: Xyz,
        /// A direction in the plane of the first two axes, on the side of the second.
        y: Xyz,
    },
    /// The global axes, turned about z by this many degrees.
    Angle(f64),
    /// Radial, circumferential and axial.
    Cylindrical {
        /// The direction of the cylinder's axis.
        axis: Xyz,
        /// A point on that axis.
        #[serde(default)]
        origin: Xyz,
    },
}

impl Orientation {
    /// The axes at a node. On a cylinder's axis, the radial direction is the one that CalculiX takes.
    pub fn axes_of_node(&self, position: [f64; 3]) -> Result<Matrix3> {
        let Self::Cylindrical { axis, origin } = *self else { return self.axes_at(position) };
        let (along, origin) = (Vector3::from(axis.0).normalize(), Vector3::from(origin.0));
        let arm = Vector3::from(position) - origin;
        if along.cross(&arm).norm() > 1e-10 * (arm.norm() + origin.norm()) {
            return self.axes_at(position);
        }
        let first = along.iter().position(|component| component.abs() > 1e-10).unwrap_or(0);
        let mut radial = Vector3::ith((first + 1) % 3, 1.0);
        radial[first] = -along[(first + 1) % 3] / along[first];
        let radial = if radial.sum().is_finite() { radial } else { Vector3::zeros() };
        Self::Cylindrical { axis, origin: Xyz::default() }.axes_at(radial.into())
    }

    /// The axes at a point, as the columns of a rotation.
    pub fn axes_at(&self, position: [f64; 3]) -> Result<Matrix3> {
        let (x, y): (Vector3, Vector3) = match *self {
            Self::Axes { x, y } => (x.0.into(), y.0.into()),
            Self::Angle(degrees) => {
                let (sine, cosine) = degrees.to_radians().sin_cos();
                (Vector3::new(cosine, sine, 0.0), Vector3::new(-sine, cosine, 0.0))
            }
            Self::Cylindrical { axis, origin } => {
                let around =
                    Vector3::from(axis.0).cross(&(Vector3::from(position) - Vector3::from(origin.0)));
                (around.cross(&Vector3::from(axis.0)), around)
            }
        };
        let z = x.cross(&y).try_normalize(1e-10 * x.norm() * y.norm()).ok_or_else(|| {
            Error::input("the orientation defines no axes")
                .help("its directions must not be zero or parallel, nor its axis pass through a Gauss point")
        })?;
        let x = x.normalize();
        Ok(Matrix3::from_columns(&[x, z.cross(&x), z]))
    }
}
