//! Plant time, as a function of wire time.

use std::time::Duration;

use jiff::civil::DateTime;

use crate::scenario::check_speed;
use crate::text::{Error, Result};

const DAY: u64 = 86_400;
const MAX_ADVANCE: Duration = Duration::from_secs(3660 * DAY);
/// The clock stops here, well inside the calendar.
const END: Duration = Duration::from_secs(1000 * 365 * DAY);

#[derive(Debug, Clone)]
pub(crate) struct Clock {
    pub start: DateTime,
    speed: f64,
    /// The wire time of the last change, and the plant time then.
    since: Duration,
    base: Duration,
}

impl Clock {
    pub fn new(start: DateTime, speed: f64, now: Duration) -> Self {
        Self { start, speed, since: now, base: Duration::ZERO }
    }

    pub fn speed(&self) -> f64 {
        self.speed
    }

    /// Plant time since the start.
    pub fn at(&self, now: Duration) -> Duration {
        let passed = now.saturating_sub(self.since).as_secs_f64() * self.speed;
        self.base.saturating_add(Duration::try_from_secs_f64(passed).unwrap_or(END)).min(END)
    }

    pub fn date(&self, plant_time: Duration) -> DateTime {
        self.start.saturating_add(plant_time)
    }

    pub fn set_speed(&mut self, speed: f64, now: Duration) -> Result<()> {
        *self = Self { start: self.start, speed: check_speed(speed)?, since: now, base: self.at(now) };
        Ok(())
    }

    /// The wire time at which it reaches `plant_time`, if it runs.
    pub fn reaches(&self, plant_time: Duration) -> Option<Duration> {
        let ahead =
            plant_time.checked_sub(self.base).filter(|_| plant_time < END)?.as_secs_f64() / self.speed;
        // A little late, so that rounding cannot leave it short.
        self.since.checked_add(
            Duration::try_from_secs_f64(ahead * (1.0 + 1e-15) + 1e-9).ok().filter(|wait| *wait < END)?,
        )
    }

    pub fn advance(&mut self, by: Duration, now: Duration) -> Result<()> {
        self.check_advance(by, now).map(|()| self.base += by)
    }

    pub fn check_advance(&self, by: Duration, now: Duration) -> Result<()> {
        if by > MAX_ADVANCE {
            return Err(Error::new("one advance can be 3660d at most").help("advance in several steps"));
        }
        if self.at(now) + by > END {
            return Err(Error::new("plant time ends 1000 years after its start"));
        }
        Ok(())
    }
}
