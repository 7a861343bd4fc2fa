//! The threads of a run.

use std::time::{Duration, Instant};

use rayon::Yield;

use crate::{Error, Result};

/// How long a worker stays awake without work.
const ALERT: Duration = Duration::from_millis(5);

/// Starts the pool, with this thread in it; 0 asks for a thread per core.
///
/// A small model's parallel loops last less time than it takes to wake a thread, and rayon's workers
/// fall asleep within microseconds. So the others keep looking for work, as OpenMP's do.
pub fn start(count: usize) -> Result<()> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(count).stack_size(8 << 20).use_current_thread();
    pool.build_global().map_err(|cause| Error::input(format!("cannot start the threads: {cause}")))?;
    let driver = rayon::current_thread_index();
    rayon::spawn_broadcast(move |worker| {
        if Some(worker.index()) != driver {
            look_for_work();
        }
    });
    Ok(())
}

fn look_for_work() -> ! {
    let mut busy = Instant::now();
    loop {
        match rayon::yield_now() {
            Some(Yield::Executed) => busy = Instant::now(),
            _ if busy.elapsed() < ALERT => std::thread::yield_now(),
            _ => std::thread::sleep(Duration::from_micros(200)),
        }
    }
}
