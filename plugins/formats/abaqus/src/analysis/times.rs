//! `*TIME POINTS`, and when a request for output is due.

use billet_sdk::prelude::*;

use super::amplitudes::Period;
use crate::geometry::Geometry;
use crate::syntax::Card;

const MOST_POINTS: f64 = 1e5;

/// When a request is written.
#[derive(Clone, Copy)]
pub enum Schedule<'a> {
    Never,
    Every(u32),
    /// At the times of this card.
    At(&'a Card<'a>),
}

impl<'a> Schedule<'a> {
    pub fn of(geometry: &Geometry<'a>, request: &Card) -> Result<Self> {
        let Some(name) = request.optional_name("TIMEPOINTS")? else {
            let every = request.value("FREQUENCY").map_or(Ok(1), |every| request.line.integer(every))?;
            return Ok(if every == 0 { Self::Never } else { Self::Every(every) });
        };
        let all = || geometry.scopes[geometry.assembly()].all("TIMEPOINTS");
        let found = all().find(|card| card.name("NAME").is_ok_and(|own| own == name));
        found.map(Self::At).ok_or_else(|| {
            Error::unknown("set of time points", &name, all().filter_map(|card| card.name("NAME").ok()))
                .located(request.line.place())
        })
    }

    /// The total times within a step on which increments must land.
    pub fn times(self, period: Period) -> Result<Vec<f64>> {
        let Self::At(card) = self else { return Ok(Vec::new()) };
        let mut times = Vec::new();
        for line in card.lines() {
            let mut fields = line.fields();
            if card.has("GENERATE") {
                let (first, last, step) = (fields.real()?, fields.real()?, fields.real()?);
                let count = ((last - first) / step + 1e-9).floor();
                if !(0.0..=MOST_POINTS - times.len() as f64).contains(&count) {
                    return Err(line
                        .error("these times do not rise, or are over 100,000", "write `first, last, step`"));
                }
                times.extend((0..=count as usize).map(|index| first + index as f64 * step));
                fields.finish()?;
                continue;
            }
            while !fields.is_empty() {
                times.extend(fields.optional()?);
            }
        }
        let shift = if card.is("TIME", "TOTALTIME") { 0.0 } else { period.start };
        Ok(times
            .into_iter()
            .map(|time| time + shift)
            .filter(|&time| time > period.start && time <= period.end)
            .collect())
    }

    /// The fields that say it for the steps of these periods.
    pub fn fields(self, periods: &[Period]) -> Result<String> {
        let steps: Vec<usize> = periods.iter().map(|period| period.step).collect();
        let when = match self {
            Self::Every(every @ 2..) => format!("every: {every}, "),
            Self::Every(_) | Self::Never => String::new(),
            Self::At(_) => {
                let times = periods.iter().map(|&period| self.times(period)).collect::<Result<Vec<_>>>()?;
                format!("times: {:?}, ", times.concat())
            }
        };
        Ok(format!("{when}steps: {steps:?}"))
    }
}
