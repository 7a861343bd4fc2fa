//! Checks of contact formulations and friction laws.

use super::{Checks, Subject};
use crate::prelude::*;

pub fn check_formulation(_: &Subject, _: &mut Checks) -> Result<()> {
    Err(Error::analysis("its kind has no conformance checks"))
}

pub fn check_friction(_: &Subject, _: &mut Checks) -> Result<()> {
    Err(Error::analysis("its kind has no conformance checks"))
}
