//! The start and the end of a command that `mpirun` may have started several times.

use std::process::ExitCode;

use super::{diagnostic, progress, relay};
use crate::{Error, ErrorKind, Result};

fn status(outcome: &Result<()>) -> u8 {
    outcome.as_ref().map_or_else(|error| if error.kind() == ErrorKind::Input { 2 } else { 1 }, |()| 0)
}

fn launched() -> bool {
    ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE"]
        .iter()
        .any(|name| std::env::var(name).is_ok_and(|count| count != "1"))
}

/// Runs a command, with the other ranks if it `shares` its work, and says once what went wrong.
pub fn together(shares: bool, command: impl FnOnce() -> Result<()>) -> ExitCode {
    #[cfg(feature = "mpi")]
    billet_petsc::restore_allocator();
    #[cfg(feature = "mpi")]
    let ranks = shares.then(billet_ranks::Ranks::join).flatten();
    let outcome =
        match shares && launched() && !cfg!(feature = "mpi") {
            true => Err(Error::input("this billet cannot run on several ranks")
                .help("build it with `--features mpi`")),
            false => command(),
        };
    relay::drain();
    let message = outcome.as_ref().err().map(diagnostic::render);
    #[cfg(feature = "mpi")]
    {
        ranks.iter().for_each(|ranks| {
            ranks.meet(status(&outcome), || eprintln!("{}", message.as_deref().unwrap_or("")))
        });
        billet_petsc::finish();
    }
    message.inspect(|message| progress::complain(message));
    relay::drain();
    ExitCode::from(status(&outcome))
}
