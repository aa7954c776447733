//! Spike suppression.

use std::time::Duration;

/// Holds back a jump until it has lasted for a while.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct SpikeGuard {
    accepted: f64,
    /// How long the jump has lasted, from the first cycle that saw it.
    lasted: Option<Duration>,
}

impl SpikeGuard {
    pub fn settle(&mut self, input: f64) {
        *self = Self { accepted: input, lasted: None };
    }

    pub fn step(&mut self, input: f64, limit: f64, delay: Duration, cycle: Duration) -> f64 {
        let lasted = self.lasted.map_or(Duration::ZERO, |lasted| lasted + cycle);
        if (input - self.accepted).abs() <= limit || lasted >= delay {
            self.settle(input);
        } else {
            self.lasted = Some(lasted);
        }
        self.accepted
    }

    pub fn is_holding(&self) -> bool {
        self.lasted.is_some()
    }
}
