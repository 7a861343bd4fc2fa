//! What stands in for the material of an element that needs none.

use super::{Material, Point, Response};
use crate::error::{Error, Result};
use crate::tensor::Matrix6;

pub(crate) struct Absent;

impl Material for Absent {
    fn update(&self, _: &Point, _: &mut [f64]) -> Result<Response> {
        Err(Error::analysis("it asks its material, though it declares that it needs none"))
    }

    fn linear_stiffness(&self) -> Option<Matrix6> {
        Some(Matrix6::zeros())
    }
}
