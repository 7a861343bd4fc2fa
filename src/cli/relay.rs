//! Prints on a thread of its own. `mpirun` stops reading while it passes a signal on, and a rank that waited for it would be
//! killed before it had saved its checkpoint.

use std::sync::OnceLock;
use std::sync::mpsc::{Sender, channel};

type Print = Box<dyn FnOnce() + Send>;

static QUEUE: OnceLock<Sender<Print>> = OnceLock::new();

/// Prints after all that was sent before, or at once if there is no thread to be had.
pub fn send(print: impl FnOnce() + Send + 'static) {
    let queue = QUEUE.get_or_init(|| {
        let (queue, prints) = channel::<Print>();
        std::thread::Builder::new().spawn(|| prints.into_iter().for_each(|print| print())).ok();
        queue
    });
    queue.send(Box::new(print)).unwrap_or_else(|unsent| unsent.0());
}

/// Waits until all is printed.
pub fn drain() {
    if QUEUE.get().is_some() {
        let (done, wait) = channel::<()>();
        send(|| drop(done));
        wait.recv().ok();
    }
}
