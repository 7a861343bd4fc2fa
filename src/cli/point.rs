//! The `billet point` command.

use crate::{Error, Result};

#[derive(clap::Args)]
pub struct Arguments {}

pub fn run(_: Arguments) -> Result<()> {
    Err(Error::input("this command is not built yet"))
}
