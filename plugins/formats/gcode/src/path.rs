//! The points that the tool passes, and their times.

use billet_sdk::prelude::*;

const MOST_POINTS: usize = 5_000_000;
/// A move that is shorter than this, in millimetres, is the rounding of relative moves.
pub const NEGLIGIBLE: f64 = 1e-9;

/// A path whose rapid moves wait for their speed: the highest feed of the program.
#[derive(Default)]
pub struct Path {
    start: Vector3,
    legs: Vec<Leg>,
    highest_feed: f64,
}

struct Leg {
    to: Vector3,
    seconds: f64,
    /// The length that is covered at the speed of G0.
    rapid: f64,
}

impl Path {
    pub fn start(&mut self, at: Vector3) {
        self.start = at;
    }

    pub fn is_empty(&self) -> bool {
        self.legs.is_empty()
    }

    /// Notes a feed of the program.
    pub fn allow(&mut self, feed: f64) {
        self.highest_feed = self.highest_feed.max(feed);
    }

    pub fn feed(&mut self, to: Vector3, seconds: f64) -> Result<()> {
        self.push(Leg { to, seconds, rapid: 0.0 })
    }

    pub fn rapid(&mut self, to: Vector3, length: f64) -> Result<()> {
        self.push(Leg { to, seconds: 0.0, rapid: length })
    }

    pub fn dwell(&mut self, seconds: f64) -> Result<()> {
        self.feed(self.legs.last().map_or(self.start, |leg| leg.to), seconds)
    }

    fn push(&mut self, leg: Leg) -> Result<()> {
        if self.legs.len() + 1 >= MOST_POINTS {
            return Err(Error::input(format!("the path has more than {MOST_POINTS} points"))
                .help("keep the part of the program that is to be simulated; a full circle takes 360"));
        }
        self.legs.push(leg);
        Ok(())
    }

    /// The points with their times, but for those that take no time to reach.
    pub fn timed(self) -> Result<Vec<(f64, Xyz)>> {
        let (mut time, mut points) = (0.0, vec![(0.0, Xyz(self.start.into()))]);
        for Leg { to, seconds, rapid } in self.legs {
            if rapid > 0.0 && self.highest_feed == 0.0 {
                return Err(Error::input("G0 runs at the highest feed of the program, which has none")
                    .help("add F, as a length per minute"));
            }
            let arrival = time + if rapid > 0.0 { rapid / self.highest_feed } else { seconds };
            if !arrival.is_finite() {
                return Err(Error::input("the program never ends").help("raise its smallest feed"));
            }
            if arrival > time {
                time = arrival;
                points.push((time, Xyz(to.into())));
            }
        }
        Ok(points)
    }
}
