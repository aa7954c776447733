//! Totalizers that count in whole numbers, so that a small flow still moves a large total and a
//! thousand cycles at once add exactly what they add one by one.

use std::time::Duration;

/// Rates are counted in steps of 10⁻¹⁰ an hour, and time in milliseconds.
const RATE_STEPS: f64 = 1e10;
const COUNTS: i128 = 10_000_000_000 * 3_600_000;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Totalizer(i128);

impl Totalizer {
    pub fn new(total: f64) -> Self {
        let whole = (total.trunc() as i64 as i128) * COUNTS;
        Self(whole + (total.fract() * COUNTS as f64).round() as i128)
    }

    /// Adds `cycles` cycles at `rate` an hour.
    pub fn add(&mut self, rate: f64, cycle: Duration, cycles: u64) {
        let steps = i128::from((rate * RATE_STEPS).round() as i64);
        let millis = cycle.as_secs() * 1000 + u64::from(cycle.subsec_millis());
        self.0 = self.0.wrapping_add(steps * i128::from(millis.wrapping_mul(cycles)));
    }

    pub fn total(self) -> f64 {
        (self.0 / COUNTS) as f64 + (self.0 % COUNTS) as f64 / COUNTS as f64
    }
}

/// A flowmeter's pair. Both count upwards.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Totalizers {
    pub forward: Totalizer,
    pub reverse: Totalizer,
}

impl Totalizers {
    /// Adds `cycles` cycles at `flow` an hour, which is negative in reverse.
    pub fn add(&mut self, flow: f64, cycle: Duration, cycles: u64) {
        let total = if flow < 0.0 { &mut self.reverse } else { &mut self.forward };
        total.add(flow.abs(), cycle, cycles);
    }
}
