//! What the user sees of a run: a bar on a terminal, and plain lines in a pipe.

use std::fmt::Debug;
use std::io::{IsTerminal, Write};
use std::path::Path;
use std::sync::{Mutex, OnceLock};
use std::time::{Duration, Instant};

use crate::{Error, ErrorKind, Iteration, Observer, Result, Results, Seconds, Statistics};
use billet_core::team;
use billet_sdk::format::{Model, Snapshot};
use indicatif::{HumanDuration, ProgressBar, ProgressStyle};
use tracing::field::Field;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

/// The bar, once there is one. Every line is printed above it.
static BAR: OnceLock<ProgressBar> = OnceLock::new();

static WARNINGS: Mutex<Vec<String>> = Mutex::new(Vec::new());

/// The warnings so far.
pub fn warnings() -> Vec<String> {
    WARNINGS.lock().map(|all| all.clone()).unwrap_or_default()
}

/// Prints a line. A reader that has gone away, as `head` does, is no reason to stop a run.
pub fn say(line: &str) {
    print(std::io::stdout(), line);
}

/// Prints a line of a warning or an error.
pub fn complain(line: &str) {
    print(std::io::stderr(), line);
}

fn print(mut stream: impl Write + Send + 'static, line: &str) {
    let line = format!("{line}\n");
    let mut print = move || drop(stream.write_all(line.as_bytes()));
    match (team::world().map(|world| world.rank()), BAR.get()) {
        (Some(0), _) => super::relay::send(print),
        (Some(_), _) => {}
        (None, Some(bar)) => bar.suspend(print),
        (None, None) => print(),
    }
}

/// Prints what the engine and the plugins log, and hands their warnings to `warn`.
pub fn show_messages(verbose: bool, warn: fn(&str)) {
    struct Messages(Level, fn(&str));
    impl<S: Subscriber> Layer<S> for Messages {
        fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
            event.record(&mut |_: &Field, message: &dyn Debug| match *event.metadata().level() {
                Level::ERROR | Level::WARN => self.1(&format!("{message:?}")),
                level if level <= self.0 => say(&format!("{message:?}")),
                _ => {}
            });
        }
    }
    let messages = Messages(if verbose { Level::DEBUG } else { Level::INFO }, warn);
    tracing::subscriber::set_global_default(tracing_subscriber::registry().with(messages)).ok();
}

/// Prints a warning, and keeps it for the report.
pub fn warn(message: &str) {
    complain(&format!("warning: {message}"));
    WARNINGS.lock().into_iter().for_each(|mut all| all.push(message.to_owned()));
}

/// Follows a run.
pub struct Display {
    end_time: f64,
    last: Iteration,
    linear_iterations: usize,
    /// When the first increment of this process ended, and at what time of the job.
    first: Option<(Instant, f64)>,
    /// The time left, as it is shown.
    left: String,
    is_stopping: bool,
}

impl Display {
    const TICKS: u64 = 1000;

    pub fn new(model: &Model) -> Self {
        if model.team().count() == 1 && std::io::stdout().is_terminal() && std::io::stderr().is_terminal() {
            let style =
                ProgressStyle::with_template("{spinner} {elapsed:>3} [{bar:20}] {percent:>3}% {wide_msg}");
            let style = style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> ");
            let bar = BAR.get_or_init(|| ProgressBar::new(Self::TICKS).with_style(style));
            bar.enable_steady_tick(Duration::from_millis(100));
        }
        let (last, linear_iterations, first, left, is_stopping) = Default::default();
        Self { end_time: model.end_time(), last, linear_iterations, first, left, is_stopping }
    }

    /// Clears the bar and sums the run up.
    pub fn finish(self, outcome: &Result<Results>, folder: &Path) {
        BAR.get().inspect(|bar| bar.finish_and_clear());
        match outcome {
            Ok(results) => {
                for (name, values) in results.probes() {
                    say(&format!("{name} = {}", number(values.last().copied().unwrap_or(f64::NAN))));
                }
                let Statistics {
                    increments, cutbacks, newton_iterations, linear_iterations, seconds, ..
                } = *results.statistics();
                say(&format!(
                    "increments: {increments}, cut back: {cutbacks}; iterations: {newton_iterations} Newton, {linear_iterations} linear"
                ));
                let Seconds { read, prepare, assemble, contact, solve, remesh, write, total, .. } = seconds;
                let contact = if contact > 0.0 { format!(" contact {contact:.2},") } else { String::new() };
                let remesh = if remesh > 0.0 { format!(" remesh {remesh:.2},") } else { String::new() };
                say(&format!(
                    "done in {total:.2} s (read {read:.2}, prepare {prepare:.2}, assemble {assemble:.2},{contact} \
                     solve {solve:.2},{remesh} write {write:.2}); results in {}",
                    folder.display()
                ));
            }
            Err(error) if error.kind() == ErrorKind::Input => {}
            Err(_) => say(&format!("the results so far are in {}", folder.display())),
        }
    }
}

impl Observer for Display {
    fn wants(&self, _: usize, _: bool) -> bool {
        false
    }

    fn iteration(&mut self, iteration: &Iteration) {
        let Iteration { step, time, number: count, residual, linear_iterations, .. } = *iteration;
        self.linear_iterations = linear_iterations + if count == 0 { 0 } else { self.linear_iterations };
        self.last = *iteration;
        let state =
            format!("step {}, time {}, iteration {count}, residual {residual:.1e}", step + 1, number(time));
        match BAR.get() {
            Some(bar) => bar.set_message(state + &self.left),
            None => tracing::debug!("  {state}"),
        }
    }

    fn is_interrupted(&mut self) -> bool {
        if super::signals::asked_to_stop() && !std::mem::replace(&mut self.is_stopping, true) {
            say("stopping at a checkpoint; Ctrl-C now ends the run at once");
        }
        self.is_stopping
    }

    fn cut_back(&mut self, time: f64, cause: &Error) {
        say(&format!("cut back from time {}: {}", number(time), cause.message()));
    }

    fn modes(&mut self, modes: &billet_sdk::format::Modes) -> Result<()> {
        let frequencies: Vec<_> =
            (0..modes.eigenvalues().len()).map(|mode| number(modes.frequency(mode))).collect();
        say(&format!("step {}, frequencies: {}", modes.step() + 1, frequencies.join(", ")));
        Ok(())
    }

    fn increment(&mut self, snapshot: &Snapshot, _: &[f64]) -> Result<()> {
        let (since, then) = *self.first.get_or_insert((Instant::now(), snapshot.time()));
        let seconds =
            since.elapsed().as_secs_f64() * (self.end_time - snapshot.time()) / (snapshot.time() - then);
        let left = Duration::try_from_secs_f64(seconds).ok().filter(|left| left.as_secs() > 0);
        self.left = left.map(|left| format!("; about {} left", HumanDuration(left))).unwrap_or_default();
        match BAR.get() {
            Some(bar) => bar.set_position((snapshot.time() / self.end_time * Self::TICKS as f64) as u64),
            None => say(&format!(
                "step {}, increment {}, time {}: {} Newton and {} linear iterations, residual {:.1e}{}",
                snapshot.step() + 1,
                snapshot.increment(),
                number(snapshot.time()),
                self.last.number,
                self.linear_iterations,
                self.last.residual,
                self.left,
            )),
        }
        Ok(())
    }
}

/// A number to seven digits, without trailing zeros.
pub fn number(value: f64) -> String {
    let rounded: f64 = format!("{value:.6e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) {
        format!("{rounded}")
    } else {
        format!("{rounded:e}")
    }
}
