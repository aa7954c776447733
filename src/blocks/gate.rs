//! A password in front of writes.

use std::time::Duration;

/// The right password opens it. Any other closes it, as does its time-out if it has one.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Gate {
    open_for: Duration,
}

impl Gate {
    /// A `timeout` of zero means none.
    pub fn enter(&mut self, right: bool, timeout: Duration) {
        self.open_for = match (right, timeout) {
            (false, _) => Duration::ZERO,
            (true, Duration::ZERO) => Duration::MAX,
            (true, timeout) => timeout,
        };
    }

    pub fn pass(&mut self, time: Duration) {
        self.open_for = self.open_for.saturating_sub(time);
    }

    pub fn is_open(&self) -> bool {
        !self.open_for.is_zero()
    }
}
