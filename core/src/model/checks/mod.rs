//! Checks before the run, of models that would be solved without complaint and are not what was meant.

pub(super) mod conditions;
pub(super) mod conformity;
mod open_faces;
mod touching;
pub(super) mod units;
