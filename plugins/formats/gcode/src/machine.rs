//! The modes and the position that last from line to line.

use billet_sdk::prelude::*;

use crate::arc::Arc;
use crate::block::{Block, Home, Travel};
use crate::path::{NEGLIGIBLE, Path};

/// A machine that starts in G21 and G90, and in G17 unless it is a lathe. Its lengths are in millimetres.
pub struct Machine {
    travel: Option<Travel>,
    normal: usize,
    unit: f64,
    is_relative: bool,
    /// The length per minute or per turn.
    feed: Option<f64>,
    /// A lathe must be told these two, since its defaults are set on the machine.
    is_per_turn: Option<bool>,
    is_diameter: Option<bool>,
    spindle: Option<f64>,
    follows_radius: bool,
    /// The position of the program's origin.
    origin: [f64; 3],
    position: [Option<f64>; 3],
    /// The same before the first move.
    unknown: [Option<f64>; 3],
    /// Whether the tool has gone home from its work, along a way that is not known.
    has_left: bool,
    has_moved: bool,
    path: Path,
}

impl Machine {
    /// A machine for a program that names these axes. The others stay at zero.
    pub fn new(named: [bool; 3], is_lathe: bool) -> Self {
        let unknown = named.map(|is_named| (!is_named).then_some(0.0));
        Self {
            travel: None,
            normal: if is_lathe { 1 } else { 2 },
            unit: 1.0,
            is_relative: false,
            feed: None,
            is_per_turn: (!is_lathe).then_some(false),
            is_diameter: (!is_lathe).then_some(false),
            spindle: None,
            follows_radius: false,
            origin: [0.0; 3],
            position: unknown,
            unknown,
            has_left: false,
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
            self.feed = (feed > 0.0).then_some(feed * self.unit);
        }
        self.is_per_turn = block.is_per_turn.or(self.is_per_turn);
        self.is_diameter = block.is_diameter.or(self.is_diameter);
        self.follows_radius = block.follows_radius.unwrap_or(self.follows_radius);
        // Under G96 it is a speed of cutting.
        self.spindle = block.spindle.or(self.spindle).filter(|_| !self.follows_radius);
        if let Ok(feed) = self.feed() {
            self.path.allow(feed);
        }
        if let Some((seconds, _)) = block.dwell.zip(self.point()).filter(|_| !self.has_left) {
            self.path.dwell(seconds)?;
        }
        match block.home {
            Some(home) => self.go_home(home, block),
            None if block.sets_position && block.has_target() => self.set_position(block),
            None if block.has_target() || block.has_centre() => self.go(block),
            None => Ok(()),
        }
    }

    /// Before the work that forgets where the tool is, and after it the path ends.
    fn go_home(&mut self, home: Home, block: &Block) -> Result<()> {
        if self.path.is_empty() {
            self.position = self.unknown;
            return Ok(());
        }
        if let Some(from) = self.point().filter(|_| home == Home::Reference && !self.has_left) {
            self.aim(block)?;
            let to = self.point().unwrap_or(from);
            self.path.rapid(to, (to - from).norm())?;
        }
        self.has_left = true;
        Ok(())
    }

    /// Gives the present point new coordinates. Where it is not known yet, it tells where the tool starts.
    fn set_position(&mut self, block: &Block) -> Result<()> {
        let was_known = self.point().is_some();
        for axis in 0..3 {
            let Some(value) = self.coordinate(block, axis)? else { continue };
            self.origin[axis] = *self.position[axis].get_or_insert(value) - value;
        }
        self.point().filter(|_| !was_known).into_iter().for_each(|start| self.path.start(start));
        self.has_moved = true;
        Ok(())
    }

    /// A line's target along an axis, in millimetres.
    fn coordinate(&self, block: &Block, axis: usize) -> Result<Option<f64>> {
        let Some(value) = block.target[axis].map(|value| value * self.unit) else { return Ok(None) };
        match self.is_diameter {
            _ if axis > 0 || value == 0.0 => Ok(Some(value)),
            Some(is_diameter) => Ok(Some(if is_diameter { 0.5 * value } else { value })),
            None => Err(Error::input("this program is for a lathe, where X may be a diameter or a radius")
                .help("start it with G7 for diameters, or G8 for radii")),
        }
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
        if self.has_left {
            return Err(Error::input(
                "the tool has gone home, in the machine's own coordinates, so its way back is not known",
            )
            .help("write that G28 or G53 as G0 in the coordinates of the part, or end the program there"));
        }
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
            let Some(value) = self.coordinate(block, axis)? else { continue };
            let unknown = || {
                Error::input(format!("{name} moves by a distance, but its position is not known"))
                    .help(format!("give {name} under G90 first"))
            };
            let base =
                if self.is_relative { self.position[axis].ok_or_else(unknown)? } else { self.origin[axis] };
            self.position[axis] = Some(base + value);
        }
        Ok(())
    }

    /// In millimetres per second.
    fn feed(&self) -> Result<f64> {
        let per_minute = match (self.is_per_turn, self.spindle.filter(|&turns| turns > 0.0)) {
            (Some(false), _) => Ok(1.0),
            (Some(true), Some(turns)) => Ok(turns),
            (Some(true), None) => {
                Err(Error::input("a feed per revolution (G95, G99) needs a constant speed of the spindle")
                    .help("give it as G97 S..., or the feed per minute"))
            }
            (None, _) => {
                Err(Error::input("this program is for a lathe, where F may be per revolution or per minute")
                    .help("start it with G99 or G98"))
            }
        };
        let feed = self
            .feed
            .ok_or_else(|| Error::input("this move has no feed").help("add F, as a length per minute"))?;
        Ok(feed * per_minute? / 60.0)
    }
}
