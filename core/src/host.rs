//! The services of the running program: its threads and its log.
//!
//! A plugin library has copies of `rayon` and `tracing` of its own, which nothing has set up. When it
//! is loaded it is handed this table, so that it shares the program's.

use std::sync::OnceLock;

/// How much a message matters.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Level {
    Detail,
    Info,
    Warning,
}

/// What each of several threads does, given its number and theirs.
type Work<'a> = dyn Fn(usize, usize) + Sync + 'a;

/// The services of a program. No panic leaves or enters through them.
pub struct Host {
    /// Runs the work on up to this many threads at once.
    pub(crate) on_workers: fn(usize, &Work),
    pub(crate) log: fn(Level, &str),
}

static OWN: Host = Host { on_workers, log };
static ADOPTED: OnceLock<&'static Host> = OnceLock::new();

impl Host {
    /// The services that this program or library uses.
    pub fn current() -> &'static Self {
        ADOPTED.get().copied().unwrap_or(&OWN)
    }

    /// Makes this library use these services.
    pub fn adopt(&'static self) {
        ADOPTED.get_or_init(|| self);
    }
}

fn on_workers(most: usize, work: &Work) {
    fn fork(first: usize, count: usize, total: usize, work: &Work) {
        if count > 1 {
            let half = count / 2;
            rayon::join(|| fork(first, half, total, work), || fork(first + half, count - half, total, work));
        } else {
            work(first, total);
        }
    }
    let total = most.min(rayon::current_num_threads());
    fork(0, total, total, work);
}

fn log(level: Level, message: &str) {
    // A subscriber that panics loses its message and nothing more.
    std::panic::catch_unwind(|| match level {
        Level::Detail => tracing::debug!("{message}"),
        Level::Info => tracing::info!("{message}"),
        Level::Warning => tracing::warn!("{message}"),
    })
    .ok();
}
