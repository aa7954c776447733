//! The relays, and the alarms on them. [`super::pumps`] switches those that are pumps.

use super::{RELAYS, Ultra};
use crate::blocks::{Band, bits};
use crate::device::{Binder, Values, points};
use crate::profile::PointId;
use crate::text::Result;

/// The codes of P210.
const ALARM: i64 = 1;
pub(super) const PUMP: i64 = 2;
const CONTROL: i64 = 3;
/// The codes of P211 for an alarm.
const LEVEL: i64 = 1;
const RATE: i64 = 2;
const TEMPERATURE: i64 = 3;
const ECHO: i64 = 4;
const CLOCK: i64 = 5;

points! {
    pub(super) struct Relay {
        setting: function, group, on, off, allocation, closures, fail_safe;
        running: state;
        reading: overflow_time;
    }
}

pub(super) struct Points {
    pub each: Vec<Relay>,
    types: Vec<PointId>,
    status: PointId,
    clock_lost: PointId,
}

impl Points {
    pub fn bind(binder: &mut Binder<'_>) -> Result<Self> {
        Ok(Self {
            each: binder.numbered("relay", 1..=RELAYS, Relay::bind)?,
            types: binder.numbered("relay", 1..=RELAYS, |binder| binder.setting("type"))?,
            status: binder.reading("relay_status")?,
            clock_lost: binder.variable("clock_lost")?,
        })
    }

    pub fn is_counter(&self, id: PointId) -> bool {
        self.each.iter().any(|relay| relay.closures == id)
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct State {
    pub on: bool,
    /// A master has switched it, and the controller leaves it alone until the next cycle.
    pub forced: bool,
}

impl Ultra {
    pub(super) fn relay_type(&self, values: &Values, relay: usize) -> i64 {
        values.raw(self.points.relays.types[relay])
    }

    pub(super) fn band(&self, values: &Values, relay: usize) -> Band {
        let points = &self.points.relays.each[relay];
        match [points.on, points.off].map(|id| values.get(id)) {
            // Not programmed yet.
            [0.0, 0.0] => Band::new(f64::NAN, f64::NAN),
            [on, off] => Band::new(on, off),
        }
    }

    pub(super) fn relay_level(&self, values: &Values, relay: usize) -> f64 {
        self.allocated_level(values, values.raw(self.points.relays.each[relay].allocation))
    }

    /// The state that P218 gives it, once its point has lost the echo for the fail time.
    pub(super) fn fail_safe_state(&self, values: &Values, relay: usize) -> Option<bool> {
        let points = &self.points.relays.each[relay];
        let state = [None, Some(self.state.relays[relay].on), Some(false), Some(true)]
            [values.raw(points.fail_safe) as usize % 4];
        state.filter(|_| self.allocation_fails(values, values.raw(points.allocation)))
    }

    /// Returns whether that changed it.
    pub(super) fn switch(&mut self, values: &mut Values, relay: usize, on: bool) -> bool {
        let changes = std::mem::replace(&mut self.state.relays[relay].on, on) != on;
        if changes && on {
            let closures = self.points.relays.each[relay].closures;
            values.set(closures, values.get(closures) + 1.0);
            if self.relay_type(values, relay) == PUMP {
                self.count_start(values, relay);
            }
        }
        changes
    }

    pub(super) fn force_relays(&mut self, values: &mut Values, ids: &[PointId]) {
        for relay in self.relays(values) {
            let coil = self.points.relays.each[relay].state;
            if ids.contains(&coil) {
                self.switch(values, relay, values.is_on(coil));
                self.state.relays[relay].forced = true;
                self.adopt_forced_pump(relay);
            }
        }
    }

    fn is_alarmed(&self, values: &Values, relay: usize) -> bool {
        let points = &self.points.relays.each[relay];
        let (allocation, mut band) = (values.raw(points.allocation), self.band(values, relay));

        band.rising = match values.raw(points.group) {
            2 | 3 => true,
            4 | 5 => false,
            _ => band.rising,
        };
        let value = match values.raw(points.function) {
            LEVEL => self.relay_level(values, relay),
            RATE => self.allocated(values, allocation, |side| self.state.gauges[side].rate),
            TEMPERATURE => self.allocated(values, allocation, |side| self.temperature(values, side)),
            ECHO => return self.allocation_fails(values, allocation),
            CLOCK => return values.is_on(self.points.relays.clock_lost),
            _ => return false,
        };
        band.switch(self.state.relays[relay].on, value)
    }

    /// Returns whether a relay switched.
    pub(super) fn observe_alarms(&mut self, values: &mut Values) -> bool {
        let (mut switched, fitted) = (false, self.relays(values));
        for relay in 0..RELAYS {
            let State { on, forced } = self.state.relays[relay];
            let wanted = match self.relay_type(values, relay) {
                _ if !fitted.contains(&relay) => false,
                PUMP => continue,
                _ if forced => continue,
                ALARM => {
                    self.fail_safe_state(values, relay).unwrap_or_else(|| self.is_alarmed(values, relay))
                }
                CONTROL => self
                    .fail_safe_state(values, relay)
                    .unwrap_or_else(|| self.band(values, relay).switch(on, self.relay_level(values, relay))),
                _ => false,
            };
            switched |= self.switch(values, relay, wanted);
        }
        switched
    }

    /// The minutes until the level rises to set point 1, or 0 if it will not.
    fn overflow_time(&self, values: &Values, relay: usize) -> f64 {
        let points = &self.points.relays.each[relay];
        let rate = self.allocated(values, values.raw(points.allocation), |side| self.state.gauges[side].rate);
        let follows_level = match self.relay_type(values, relay) {
            ALARM => values.raw(points.function) == LEVEL,
            kind => kind == PUMP || kind == CONTROL,
        };
        if follows_level && rate > 0.0 {
            (values.get(points.on) - self.relay_level(values, relay)).max(0.0) / rate
        } else {
            0.0
        }
    }

    pub(super) fn publish_relays(&self, values: &mut Values) {
        for (relay, points) in self.points.relays.each.iter().enumerate() {
            values.set(points.state, self.state.relays[relay].on);
            values.set(points.overflow_time, self.overflow_time(values, relay));
        }
        values.set(self.points.relays.status, bits(&self.state.relays.map(|relay| relay.on)));
    }
}
