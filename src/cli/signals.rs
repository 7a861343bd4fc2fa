//! Ctrl-C and SIGTERM.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::results::Shared;

/// How long a run has to stop by itself, before it is ended from outside.
const PATIENCE: Duration = Duration::from_millis(500);

static ASKED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// From now on either signal asks the run to stop, and a Ctrl-C after that ends the process at once.
pub fn listen() {
    let handlers = [
        flag::register_conditional_default(SIGINT, ASKED.clone()),
        flag::register(SIGINT, ASKED.clone()),
        flag::register(SIGTERM, ASKED.clone()),
        // A file that outgrows its limit is then an error like a full disk.
        #[cfg(unix)]
        flag::register(signal_hook::consts::SIGXFSZ, Arc::default()),
    ];
    if let Some(Err(cause)) = handlers.into_iter().find(Result::is_err) {
        billet_core::log::warn(format!("a signal will end the run without a checkpoint: {cause}"));
    }
}

pub fn asked_to_stop() -> bool {
    ASKED.load(Ordering::Relaxed)
}

/// Ends the process soon after a signal, at the run's last checkpoint, if the run is in a long solve and cannot.
/// Several ranks must stop together, so they are left to do that.
pub fn watch(record: Shared) {
    let watch = move || {
        while !asked_to_stop() {
            std::thread::sleep(PATIENCE / 20);
        }
        std::thread::sleep(PATIENCE);
        record.abandon(|error| {
            super::progress::complain(&format!("error: {error}"));
            std::process::exit(1)
        });
    };
    if billet_core::team::world().is_none()
        && let Err(cause) = std::thread::Builder::new().spawn(watch)
    {
        billet_core::log::warn(format!("a signal will wait for the end of a linear solve: {cause}"));
    }
}
