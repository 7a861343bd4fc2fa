//! The modes and the position that last from line to line.

use billet_sdk::prelude::*;

use crate::arc::Arc;
use crate::block::{Block, Travel};
use crate::path::{NEGLIGIBLE, Path};

/// A machine that starts in G17, G21 and G90. Its lengths are in millimetres.
pub struct Machine {
    travel: Option<Travel>,
    normal: usize,
    unit: f64,
    is_relative: bool,
    /// Per second.
    feed: Option<f64>,
    position: [Option<f64>; 3],
    has_moved: bool,
    path: Path,
}

impl Machine {
    /// A machine for a program that names these axes. The others stay at zero.
    pub fn new(named: [bool; 3]) -> Self {
        Self {
            travel: None,
            normal: 2,
            unit: 1.0,
            is_relative: false,
            feed: None,
            position: named.map(|is_named| (!is_named).then_some(0.0)),
            has_moved: false,
            path: Path::default(),
        }
    }

    /// Sets the modes of a line, then dwells, then moves.
    pub fn execute(&mut self, block: &Block) -> Result<()> {
        self.travel = block.travel.or(self.travel.filter(|_| !block.cancels_travel));
        self.normal = block.normal.unwrap_or(self.normal);
        self.unit = block.unit.unwrap_or(self.unit);
        self.is_relative = block.is_relative.unwrap_or(self.is_relative);
        if let Some(feed) = block.feed {
            if feed < 0.0 {
                return Err(Error::input("the feed is negative").help("give F as a length per minute"));
            }
            self.feed = (feed > 0.0).then_some(feed * self.unit / 60.0);
            self.path.allow(feed * self.unit / 60.0);
        }
        if let Some((seconds, _)) = block.dwell.zip(self.point()) {
            self.path.dwell(seconds)?;
        }
        if block.has_target() || block.has_centre() { self.go(block) } else { Ok(()) }
    }

    /// The points of the path with their times.
    pub fn finish(self) -> Result<Vec<(f64, Xyz)>> {
        if !self.has_moved {
            return Err(Error::input("the program never moves the tool").help("add moves with G0 to G3"));
        }
        self.path.timed()
    }

    /// Where the tool is, once all axes are known.
    fn point(&self) -> Option<Vector3> {
        let [x, y, z] = self.position;
        Some(Vector3::new(x?, y?, z?))
    }

    fn go(&mut self, block: &Block) -> Result<()> {
        let idle = || Error::input("no motion is in force").help("start the line with G0, G1, G2 or G3");
        let travel = self.travel.ok_or_else(idle)?;
        if block.has_centre() && !matches!(travel, Travel::Arc { .. }) {
            return Err(Error::input("I, J, K and R belong to arcs").help("add G2 or G3, or remove them"));
        }
        if !std::mem::replace(&mut self.has_moved, true) && self.is_relative {
            self.position = [Some(0.0); 3];
            self.path.start(Vector3::zeros());
        }
        let from = self.point();
        self.aim(block)?;
        match (travel, from.zip(self.point())) {
            (Travel::Arc { .. }, None) => Err(Error::input("the start of this arc is not known")
                .help("move to it first, with all of X, Y and Z")),
            (_, None) => {
                self.point().into_iter().for_each(|start| self.path.start(start));
                Ok(())
            }
            (Travel::Rapid | Travel::Line, Some((from, to))) if (to - from).norm() < NEGLIGIBLE => Ok(()),
            (Travel::Rapid, Some((from, to))) => self.path.rapid(to, (to - from).norm()),
            (Travel::Line, Some((from, to))) => self.path.feed(to, (to - from).norm() / self.feed()?),
            (Travel::Arc { clockwise }, Some((from, to))) => {
                let arc = Arc::new(block, self.unit, self.normal, clockwise, [from, to])?;
                let seconds = arc.length() / self.feed()? / arc.chords() as f64;
                (1..=arc.chords()).try_for_each(|chord| self.path.feed(arc.corner(chord), seconds))
            }
        }
    }

    /// Sets the position to the target of a line.
    fn aim(&mut self, block: &Block) -> Result<()> {
        for (axis, name) in "XYZ".chars().enumerate() {
            let Some(value) = block.target[axis] else { continue };
            let unknown = || {
                Error::input(format!("{name} moves by a distance, but its position is not known"))
                    .help(format!("give {name} under G90 first"))
            };
            let base = if self.is_relative { self.position[axis].ok_or_else(unknown)? } else { 0.0 };
            self.position[axis] = Some(base + value * self.unit);
        }
        Ok(())
    }

    fn feed(&self) -> Result<f64> {
        self.feed.ok_or_else(|| Error::input("this move has no feed").help("add F, as a length per minute"))
    }
}
