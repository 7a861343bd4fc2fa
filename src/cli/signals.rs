//! Ctrl-C and SIGTERM.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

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
