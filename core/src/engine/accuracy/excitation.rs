//! How long an increment may be without stepping over a feature of the loads in time.
//!
//! An increment sees its loads only at its ends, so they must be nearly straight between. Samples alone
//! could miss a narrow pulse; interval arithmetic cannot.

use std::collections::{BTreeMap, VecDeque};

use crate::engine::sample::scramble;
use crate::job::{Interval, Value};
use crate::model::{Model, Prescribed, Stage};

/// At how many of its nodes an expression of place and time is watched.
const PLACES: usize = 24;
/// A change within this share of the step is a jump.
const INSTANT: f64 = 1e-7;
/// The most pieces that one search looks at, since bounds may never tighten.
const MOST_PIECES: usize = 1000;
/// A peak counts as missed if the ends of the increment lack this share of the whole range.
const MISSED: f64 = 0.02;

/// The expressions in time that drive one step.
pub(in crate::engine) struct Excitation {
    signals: Vec<Signal>,
    instant: f64,
}

/// One expression at one place.
struct Signal {
    value: Value,
    place: [f64; 3],
    /// From its lowest to its highest value in the step, at the place where that is most.
    range: f64,
}

/// The end of an increment that follows the loads.
pub(in crate::engine) struct Reach {
    pub time: f64,
    /// Whether the increment is just a jump of a load.
    pub is_jump: bool,
}

impl Excitation {
    pub fn new(model: &Model, stage: &Stage) -> Self {
        let (mut signals, step) = (Vec::new(), Interval::hull([stage.start, stage.end()]));
        for (value, mut places) in if stage.varies { expressions(model, stage) } else { Vec::new() } {
            places.sort_by_cached_key(|place| {
                place.iter().fold(0, |hash, x| scramble(hash ^ rank_of(*x, model)))
            });
            places.dedup();
            places.truncate(if value.varies_in_space() { PLACES } else { 1 });
            let at = |place| Signal { value: value.clone(), place, range: 0.0 };
            let range = places.iter().map(|&place| at(place).range_over(step)).fold(0.0, f64::max);
            signals.extend(
                places.into_iter().filter(|_| range > 0.0).map(|place| Signal { range, ..at(place) }),
            );
        }
        Self { signals, instant: (INSTANT * stage.duration).max(1e-13 * stage.end()) }
    }

    /// How far from `now` towards `time` every load stays within `tolerance` / 2 of its amplitude of a straight line.
    pub fn reach(&self, now: f64, mut time: f64, tolerance: f64) -> Reach {
        for signal in &self.signals {
            let is_straight = |end: f64| {
                let (first, last) = (signal.at(now), signal.at(end));
                let chord = |at: f64| Interval::hull([first + (last - first) * (at - now) / (end - now)]);
                signal.stays_near(
                    chord,
                    Interval::hull([now, end]),
                    0.25 * tolerance * signal.range,
                    self.instant,
                )
            };
            if time - now <= self.instant || is_straight(time) {
                continue;
            }
            let mut straight = now;
            while time - straight > self.instant {
                let middle = straight.midpoint(time);
                *if is_straight(middle) { &mut straight } else { &mut time } = middle;
            }
            if straight - now <= self.instant {
                return Reach { time, is_jump: true };
            }
            time = straight;
        }
        Reach { time, is_jump: false }
    }

    /// An expression that has a peak between two times, well beyond its values at both.
    pub fn missed_peak(&self, now: f64, time: f64) -> Option<&Value> {
        let is_missed = |signal: &&Signal| {
            let ends = Interval::hull([signal.at(now), signal.at(time)]);
            !signal.stays_near(|_| ends, Interval::hull([now, time]), MISSED * signal.range, self.instant)
        };
        self.signals.iter().find(is_missed).map(|signal| &signal.value)
    }
}

/// A coordinate as a whole number that no change of units alters.
fn rank_of(coordinate: f64, model: &Model) -> u64 {
    (coordinate / model.mesh().extent() * 99_991.0).round() as i64 as u64
}

/// Each expression in time that is in force, with the places where it acts.
fn expressions(model: &Model, stage: &Stage) -> Vec<(Value, Vec<[f64; 3]>)> {
    let mut all = BTreeMap::<String, (Value, Vec<[f64; 3]>)>::new();
    let mut add = |value: &Value, places: &[[f64; 3]]| {
        all.entry(value.to_string()).or_insert_with(|| (value.clone(), Vec::new())).1.extend(places);
    };
    for course in stage.supports.values().chain(stage.ties.locals.iter().map(|local| &local.course)) {
        if let Prescribed::Varying(value, place, _) = course {
            add(value, &[*place]);
        }
    }
    for load in stage.loads.iter().map(|(load, _)| &model.loads[*load]).filter(|load| load.varies_in_time()) {
        add(load.value(), &load.places(model.mesh()));
    }
    all.into_values().collect()
}

impl Signal {
    fn at(&self, time: f64) -> f64 {
        self.value.at(self.place, time)
    }

    /// The width of its values over some times, to a tenth, by branch and bound.
    fn range_over(&self, times: Interval) -> f64 {
        let mut seen = Interval::hull([self.at(times.low), self.at(times.high)]);
        let mut pieces = vec![(times, self.value.bounds(self.place, times))];
        for _ in 0..MOST_PIECES / 4 {
            // Among pieces that promise as much, the widest goes first.
            let promise = |(piece, bounds): &(Interval, Interval)| (bounds.excess_over(seen), piece.width());
            let order = |a: &usize, b: &usize| {
                promise(&pieces[*a]).partial_cmp(&promise(&pieces[*b])).unwrap_or(std::cmp::Ordering::Equal)
            };
            let Some(best) = (0..pieces.len()).max_by(order) else { break };
            let (piece, bounds) = pieces.swap_remove(best);
            if bounds.excess_over(seen) <= 0.1 * seen.width() {
                break;
            }
            let middle = inner_point(piece);
            seen = Interval::hull([seen.low, seen.high, self.at(middle)]);
            let halves = [piece.low, piece.high].map(|end| Interval::hull([end, middle]));
            pieces.extend(halves.map(|half| (half, self.value.bounds(self.place, half))));
        }
        Some(seen.width())
            .filter(|width| width.is_finite() && *width > 1e-12 * seen.high.abs())
            .unwrap_or(0.0)
    }

    /// Whether it stays within `slack` of a band throughout some times.
    fn stays_near(&self, band: impl Fn(f64) -> Interval, times: Interval, slack: f64, instant: f64) -> bool {
        let mut pieces = VecDeque::from([(times, [times.low, times.high].map(|end| self.at(end)))]);
        for _ in 0..MOST_PIECES {
            let Some((piece, [first, last])) = pieces.pop_front() else { break };
            let (middle, ends) = (inner_point(piece), Interval::hull([first, last]));
            let value = self.at(middle);
            if value.is_finite() && Interval::hull([value]).excess_over(band(middle)) > slack {
                return false;
            }
            // A piece hides nothing if it rises little, and no more than its ends show.
            let is_plain = ends.width() <= 20.0 * slack
                && piece.width() < times.width()
                && self.value.bounds(self.place, piece).excess_over(ends) <= slack;
            if !is_plain && piece.width() > 0.25 * instant {
                pieces.push_back((Interval::hull([piece.low, middle]), [first, value]));
                pieces.push_back((Interval::hull([middle, piece.high]), [value, last]));
            }
        }
        true
    }
}

/// A time near the middle, at a share that no round period has.
fn inner_point(times: Interval) -> f64 {
    times.low + times.width() * 0.485_868_271_756_645_7
}

/// A corner of an amplitude or of a tool's path between two times, at which it has a peak well beyond its values at both.
pub(in crate::engine) fn missed_corner(model: &Model, stage: &Stage, now: f64, time: f64) -> Option<f64> {
    let [first, last] = [now, time].map(|end| stage.corners.partition_point(|&corner| corner <= end));
    let missed = |curve: &dyn Fn(f64) -> f64| {
        let ends = Interval::hull([curve(now), curve(time)]);
        let excess = |corner: f64| Interval::hull([curve(corner)]).excess_over(ends);
        let corner =
            stage.corners[first..last].iter().copied().max_by(|a, b| excess(*a).total_cmp(&excess(*b)))?;
        let range =
            || Interval::hull(stage.corners.iter().chain(&[stage.start, stage.end()]).map(|&at| curve(at)));
        (excess(corner) > 0.0 && excess(corner) > MISSED * range().width()).then_some(corner)
    };
    let courses = stage.supports.values().chain(stage.ties.locals.iter().map(|local| &local.course));
    let mut amplitudes: Vec<_> = courses
        .filter_map(|course| match course {
            Prescribed::Scaled(_, amplitude) | Prescribed::Varying(.., Some(amplitude)) => Some(amplitude),
            _ => None,
        })
        .chain(stage.loads.iter().map(|(_, amplitude)| amplitude))
        .collect();
    amplitudes.dedup();
    let of_tools = model.tools.iter().flat_map(|tool| {
        let force = move |time| tool.drive.as_ref().map_or(0.0, |drive| drive.force(time));
        (0..3).map(move |axis| missed(&|time| tool.pose(time, 0.0).origin()[axis])).chain([missed(&force)])
    });
    amplitudes
        .into_iter()
        .map(|amplitude| missed(&|time| amplitude.at(time)))
        .chain(of_tools)
        .flatten()
        .next()
}
