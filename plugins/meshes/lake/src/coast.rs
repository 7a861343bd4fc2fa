//! The wavy outlines of the lake and its islands.

use std::f64::consts::TAU;

use crate::random::Random;
use crate::{Position, distance};

/// An ellipse with waves on it.
pub struct Coast {
    centre: Position,
    radii: [f64; 2],
    /// The waves per turn, the height and the phase of each wave.
    waves: Vec<[f64; 3]>,
}

impl Coast {
    fn new(centre: Position, radii: [f64; 2], shortest: u32, random: &mut Random) -> Self {
        let wave = |count: f64| [count, random.between(0.1, 0.25) / count, random.between(0.0, TAU)];
        Self { centre, radii, waves: (2..=shortest).map(f64::from).map(wave).collect() }
    }

    /// The shore, and then the islands. Fewer are returned if no room is found.
    pub fn all(islands: usize, random: &mut Random) -> Vec<Self> {
        let mut coasts = vec![Self::new([0.0; 2], [1.8, 1.0], 13, random)];
        let (shore, scale) = (coasts[0].outline(0.02), (6.0 / islands as f64).sqrt().min(1.0));
        for _ in 0..1000 * islands {
            let (centre, radius) =
                ([random.between(-2.5, 2.5), random.between(-1.5, 1.5)], scale * random.between(0.08, 0.15));
            let clearance = 1.3 * radius + 0.1 * scale;
            if coasts.len() <= islands
                && coasts[0].contains(centre)
                && shore.iter().all(|&at| distance(at, centre) > clearance)
                && coasts[1..]
                    .iter()
                    .all(|other| distance(other.centre, centre) > clearance + 1.3 * other.radii[0])
            {
                coasts.push(Self::new(centre, [radius; 2], 4, random));
            }
        }
        coasts
    }

    fn reach(&self, angle: f64) -> f64 {
        1.0 + self
            .waves
            .iter()
            .map(|[count, height, phase]| height * (count * angle + phase).cos())
            .sum::<f64>()
    }

    pub fn contains(&self, at: Position) -> bool {
        let offset = [0, 1].map(|i| (at[i] - self.centre[i]) / self.radii[i]);
        let (radius, swell) =
            (distance(offset, [0.0; 2]), self.waves.iter().map(|wave| wave[1]).sum::<f64>());
        radius < 1.0 - swell || radius < 1.0 + swell && radius < self.reach(offset[1].atan2(offset[0]))
    }

    pub fn area(&self) -> f64 {
        let waves: f64 = self.waves.iter().map(|wave| wave[1] * wave[1] / 2.0).sum();
        TAU / 2.0 * self.radii[0] * self.radii[1] * (1.0 + waves)
    }

    /// Three or more points about `spacing` apart, anticlockwise.
    pub fn outline(&self, spacing: f64) -> Vec<Position> {
        let at = |angle: f64| {
            let (reach, direction) = (self.reach(angle), [angle.cos(), angle.sin()]);
            [0, 1].map(|i| self.centre[i] + self.radii[i] * reach * direction[i])
        };
        let samples = 200 + (200.0 * self.radii[0] / spacing) as usize;
        let fine: Vec<_> = (0..=samples).map(|i| at(TAU * i as f64 / samples as f64)).collect();
        let mut lengths = vec![0.0];
        fine.windows(2)
            .for_each(|pair| lengths.push(lengths[lengths.len() - 1] + distance(pair[0], pair[1])));
        let count = (lengths[samples] / spacing).round().max(3.0);
        let point =
            |i: usize| fine[lengths.partition_point(|&length| length < lengths[samples] * i as f64 / count)];
        (0..count as usize).map(point).collect()
    }
}
