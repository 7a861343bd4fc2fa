//! Checks of tool shapes.

use super::{Checks, Subject};
use crate::prelude::*;

pub fn check(_: &Subject, _: &mut Checks) -> Result<()> {
    Err(Error::analysis("its kind has no conformance checks"))
}
