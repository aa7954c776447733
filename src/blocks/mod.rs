//! The parts that instruments are assembled from. Each steps once a measuring cycle and knows nothing
//! of registers.

mod alarm;
mod archive;
mod calendar;
mod filter;
mod gate;
mod spike;
mod timer;
mod totalizer;

pub(crate) use alarm::Limit;
pub(crate) use archive::{Archive, Shape};
pub(crate) use calendar::{Calendar, Field, Moment};
pub(crate) use filter::{History, Lag};
pub(crate) use gate::Gate;
pub(crate) use spike::SpikeGuard;
pub(crate) use timer::{Countdown, OnDelay, cycles_in};
pub(crate) use totalizer::{Mean, Totalizer, Totalizers};

/// Rounds as a display with that many decimals does.
pub(crate) fn round_to(value: f64, decimals: i32) -> f64 {
    let factor = 10f64.powi(decimals.abs());
    if decimals < 0 { (value / factor).round() * factor } else { (value * factor).round() / factor }
}

/// The cross-section in m² of a pipe with that bore in mm.
pub(crate) fn bore_area(millimetres: f64) -> f64 {
    std::f64::consts::FRAC_PI_4 * (millimetres / 1000.0).powi(2)
}

/// The value at `x` of the straight lines through `points`, which rise in x. Level beyond the ends.
pub(crate) fn interpolate(points: impl IntoIterator<Item = (f64, f64)>, x: f64) -> f64 {
    let mut before = None;
    for (x1, y1) in points {
        match before {
            None if x <= x1 => return y1,
            Some((x0, y0)) if x <= x1 => return y0 + (y1 - y0) * (x - x0) / (x1 - x0),
            _ => before = Some((x1, y1)),
        }
    }
    before.map_or(0.0, |(_, y)| y)
}

/// Status bits, the lowest first.
pub(crate) fn bits(flags: &[bool]) -> u32 {
    flags.iter().rev().fold(0, |bits, &flag| bits << 1 | u32::from(flag))
}
