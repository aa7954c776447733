//! Pump control: duties, delays, pump-fail inputs, and the pump logs.
//!
//! Each pump's two set points make a *duty*, which the level calls for or not. A group then hands its
//! duties to its pumps: each its own, or in rotation.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::relays::PUMP;
use super::{RELAYS, Ultra};
use crate::blocks::{Countdown, OnDelay, bits, cycles_in};
use crate::device::{Binder, Values, points};
use crate::profile::PointId;
use crate::text::Result;

const INPUTS: usize = 7;
/// The codes of P211 for a pump.
const FIXED_ASSIST: i64 = 1;
const FIXED_BACKUP: i64 = 2;
const ALTERNATE_ASSIST: i64 = 3;
const ALTERNATE_BACKUP: i64 = 4;
const FIRST_ON_FIRST_OFF: i64 = 8;
/// The codes of P372 and P373.
const NORMALLY_CLOSED: i64 = 1;
const PUMP_FAIL: i64 = 1;
const RESET: i64 = 5;

points! {
    struct Log {
        setting: starts;
        running: hours;
        reading: starts_per_hour;
    }
}

points! {
    struct Shared {
        variable: retry_time;
        setting: max_attempts, input_delay, start_delay, stop_delay, power_up_delay;
        reading: pumps_healthy, pumps_out_of_service, digital_inputs;
    }
}

struct Input {
    terminal: PointId,
    shown: PointId,
    kind: PointId,
    function: PointId,
    assignment: PointId,
}

pub(super) struct Points {
    shared: Shared,
    logs: Vec<Log>,
    attempts: Vec<PointId>,
    inputs: Vec<Input>,
}

impl Points {
    pub fn bind(binder: &mut Binder<'_>) -> Result<Self> {
        let mut input = |n| {
            let terminal = format!("digital_input_{n}");
            let mut setting = |name| binder.setting(&format!("input_{n}_{name}"));
            let (kind, function, assignment) =
                (setting("type")?, setting("function")?, setting("assignment")?);
            Ok(Input {
                terminal: binder.variable(&terminal)?,
                shown: binder.reading(&terminal)?,
                kind,
                function,
                assignment,
            })
        };
        Ok(Self {
            inputs: (1..=INPUTS).map(&mut input).collect::<Result<_>>()?,
            shared: Shared::bind(binder)?,
            logs: binder.numbered("pump", 1..=RELAYS, Log::bind)?,
            attempts: binder.numbered("relay", 1..=RELAYS, |binder| binder.reading("attempts"))?,
        })
    }

    pub fn is_counter(&self, id: PointId) -> bool {
        self.logs.iter().any(|log| log.starts == id)
    }

    /// Whether an input with that function is active for the relay. Assignment 0 is for every relay.
    fn signals(&self, values: &Values, function: i64, relay: usize) -> bool {
        self.inputs.iter().filter(|input| values.raw(input.function) == function).any(|input| {
            let assigned = values.raw(input.assignment) == relay as i64 + 1
                || (function == RESET && !values.is_on(input.assignment));
            assigned && values.is_on(input.terminal) != (values.raw(input.kind) == NORMALLY_CLOSED)
        })
    }
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Memory {
    /// In cycles.
    run_time: u64,
    /// Failures since it last ran well.
    attempts: u16,
    out_of_service: bool,
}

#[derive(Clone, Default)]
struct Pump {
    /// Whether the level calls for its duty.
    called: bool,
    /// The relay whose duty it has, if any.
    duty: Option<usize>,
    was_forced: bool,
    failing: OnDelay,
    resting: Countdown,
    /// The uptimes of its starts in the last hour.
    starts: VecDeque<u64>,
    /// On the first pump of a group: how far the duties have rotated, and how many were called for.
    rotation: usize,
    calls: usize,
}

#[derive(Clone, Default)]
pub(super) struct State {
    pumps: [Pump; RELAYS],
    /// Until the next pump may start, and stop.
    start_gap: Countdown,
    stop_gap: Countdown,
}

/// Some of the relays, in order.
#[derive(Default)]
struct List {
    relays: [usize; RELAYS],
    length: usize,
}

impl FromIterator<usize> for List {
    fn from_iter<I: IntoIterator<Item = usize>>(relays: I) -> Self {
        let mut list = Self::default();
        for (place, relay) in list.relays.iter_mut().zip(relays) {
            (*place, list.length) = (relay, list.length + 1);
        }
        list
    }
}

impl List {
    fn all(&self) -> &[usize] {
        &self.relays[..self.length]
    }
}

impl Ultra {
    fn pumps(&self, values: &Values) -> List {
        self.relays(values).filter(|&relay| self.relay_type(values, relay) == PUMP).collect()
    }

    fn cycles_of(&self, values: &Values, id: PointId) -> u64 {
        cycles_in(values.get(id), values.cycle())
    }

    pub(super) fn is_pumping(&self, values: &Values, side: usize) -> bool {
        let on_side = |relay: usize| {
            self.allocated_side(values, values.raw(self.points.relays.each[relay].allocation)) == side
        };
        (0..RELAYS).any(|relay| {
            self.state.relays[relay].on && self.relay_type(values, relay) == PUMP && on_side(relay)
        })
    }

    pub(super) fn count_start(&mut self, values: &mut Values, relay: usize) {
        let (starts, hour) = (self.points.pumps.logs[relay].starts, cycles_in(3600.0, values.cycle()));
        values.set(starts, values.get(starts) + 1.0);
        let (recent, now) = (&mut self.state.pumps.pumps[relay].starts, self.state.uptime);
        while recent.front().is_some_and(|start| start + hour <= now) || recent.len() as u64 >= hour {
            recent.pop_front();
        }
        recent.push_back(now);
    }

    /// A forced pump stays so between its set points, as if the level had switched it.
    pub(super) fn adopt_forced_pump(&mut self, relay: usize) {
        let pumps = &mut self.state.pumps.pumps;
        pumps[pumps[relay].duty.unwrap_or(relay)].called = self.state.relays[relay].on;
        pumps[relay].was_forced = true;
    }

    /// Writing the number of attempts puts every pump back in service.
    pub(super) fn follow_pump_settings(&mut self, values: &Values, ids: &[PointId]) {
        let points = &self.points.pumps;
        for (memory, log) in self.memory.pumps.iter_mut().zip(&points.logs) {
            if let [Some(hours)] = values.among(ids, [log.hours]) {
                memory.run_time = cycles_in(3600.0 * hours, values.cycle());
            }
            if ids.contains(&points.shared.max_attempts) {
                (memory.attempts, memory.out_of_service) = (0, false);
            }
        }
    }

    fn is_available(&self, relay: usize) -> bool {
        !self.memory.pumps[relay].out_of_service && !self.state.pumps.pumps[relay].resting.is_running()
    }

    /// Stops a running pump whose fail input has been active for the input delay.
    fn watch_pump(&mut self, values: &mut Values, relay: usize) -> bool {
        let shared = &self.points.pumps.shared;
        let (delay, rest) =
            (self.cycles_of(values, shared.input_delay).max(1), self.cycles_of(values, shared.retry_time));
        let (pump, memory) = (&mut self.state.pumps.pumps[relay], &mut self.memory.pumps[relay]);
        let (running, failing) =
            (self.state.relays[relay].on, self.points.pumps.signals(values, PUMP_FAIL, relay));
        if (running && !failing) || self.points.pumps.signals(values, RESET, relay) {
            (memory.attempts, memory.out_of_service) = (0, memory.out_of_service && running);
        }
        pump.failing.follow(running && failing);
        if !pump.failing.is_on(delay) {
            return false;
        }
        (pump.failing, pump.resting) = (OnDelay::default(), Countdown::new(rest));
        memory.attempts = memory.attempts.saturating_add(1);
        memory.out_of_service = i64::from(memory.attempts) >= values.raw(shared.max_attempts);
        self.switch(values, relay, false)
    }

    /// Gives each pump of a group its duty, and marks those that should run.
    fn share_duties(&mut self, values: &Values, mut group: List, wanted: &mut [bool; RELAYS]) {
        let Some(&first) = group.all().first() else { return };
        let function = values.raw(self.points.relays.each[first].function);
        // The duty that the level reaches first comes first.
        let reach = |relay: usize| {
            let band = self.band(values, relay);
            if band.rising { band.on } else { -band.on }
        };
        group.relays[..group.length].sort_by(|a, b| reach(*a).total_cmp(&reach(*b)));
        let (duties, pumps) = (group.all(), &mut self.state.pumps.pumps);
        let calls = duties.iter().filter(|&&duty| pumps[duty].called).count();
        let ended = std::mem::replace(&mut pumps[first].calls, calls).saturating_sub(calls);
        let turns = match function {
            FIRST_ON_FIRST_OFF => ended,
            ALTERNATE_ASSIST | ALTERNATE_BACKUP => usize::from(ended > 0 && calls == 0),
            _ => 0,
        };
        let rotates = !matches!(function, FIXED_ASSIST | FIXED_BACKUP);
        let mut rotation = if rotates { (pumps[first].rotation + turns) % duties.len() } else { 0 };
        let forced =
            duties.iter().fold(false, |any, &relay| any | std::mem::take(&mut pumps[relay].was_forced));
        if forced && function == FIRST_ON_FIRST_OFF {
            // The turn that agrees best with the relays as the master left them.
            let running = |turn: &usize| {
                (0..calls).filter(|rank| self.state.relays[duties[(turn + rank) % duties.len()]].on).count()
            };
            rotation =
                (rotation..rotation + duties.len()).rev().max_by_key(running).unwrap_or(0) % duties.len();
        }
        pumps[first].rotation = rotation;
        let last_called = duties.iter().rposition(|&duty| pumps[duty].called);

        let in_turn = duties.iter().copied().cycle().skip(rotation).take(duties.len());
        let in_turn: List = in_turn.filter(|&relay| !rotates || self.is_available(relay)).collect();
        let acting = last_called.and_then(|last| {
            in_turn.all().iter().take(last + 1).rposition(|&relay| self.is_available(relay))
        });
        duties.iter().for_each(|&relay| self.state.pumps.pumps[relay].duty = None);
        for (rank, (&relay, &duty)) in in_turn.all().iter().zip(duties).enumerate() {
            self.state.pumps.pumps[relay].duty = Some(duty);
            wanted[relay] = self.is_available(relay)
                && match function {
                    FIXED_ASSIST | ALTERNATE_ASSIST => self.state.pumps.pumps[duty].called,
                    // One pump at a time: the backup takes over from the one that could not cope.
                    FIXED_BACKUP | ALTERNATE_BACKUP => acting == Some(rank),
                    FIRST_ON_FIRST_OFF => rank < calls,
                    _ => false,
                };
        }
    }

    /// Returns whether a relay switched.
    pub(super) fn observe_pumps(&mut self, values: &mut Values) -> bool {
        let (pumps, mut wanted, mut switched) = (self.pumps(values), [false; RELAYS], false);
        let forcing = pumps.all().iter().any(|&relay| self.state.relays[relay].forced);
        for &relay in pumps.all().iter().filter(|_| !forcing) {
            switched |= self.watch_pump(values, relay);
            // The fail-safe level is not the real one.
            if self.fail_safe_state(values, relay).is_some() {
                continue;
            }
            let called = self
                .band(values, relay)
                .switch(self.state.pumps.pumps[relay].called, self.relay_level(values, relay));
            self.state.pumps.pumps[relay].called = called;
        }
        if forcing || pumps.length == 0 {
            return false;
        }
        let points = std::sync::Arc::clone(&self.points);
        let group_of = |relay: usize| {
            [points.relays.each[relay].group, points.relays.each[relay].function].map(|id| values.raw(id))
        };
        for (at, &relay) in pumps.all().iter().enumerate() {
            if !pumps.all()[..at].iter().any(|&earlier| group_of(earlier) == group_of(relay)) {
                let group = pumps.all().iter().copied().filter(|&other| group_of(other) == group_of(relay));
                self.share_duties(values, group.collect(), &mut wanted);
            }
        }
        let shared = &points.pumps.shared;
        let powered_up = self.state.uptime >= self.cycles_of(values, shared.power_up_delay);
        for &relay in pumps.all() {
            let on = self
                .fail_safe_state(values, relay)
                .map_or(wanted[relay], |on| on && self.is_available(relay));
            let delay = self.cycles_of(values, if on { shared.start_delay } else { shared.stop_delay });
            let gap = if on { &mut self.state.pumps.start_gap } else { &mut self.state.pumps.stop_gap };
            if on != self.state.relays[relay].on && !gap.is_running() && (powered_up || !on) {
                *gap = Countdown::new(delay);
                switched |= self.switch(values, relay, on);
                self.watch_pump(values, relay);
            }
        }
        switched
    }

    /// Returns whether no timer is running.
    pub(super) fn pass_pumps(&mut self, values: &Values, cycles: u64) -> bool {
        let mut idle = self.state.uptime > self.cycles_of(values, self.points.pumps.shared.power_up_delay);
        for relay in 0..RELAYS {
            if self.state.relays[relay].on && self.relay_type(values, relay) == PUMP {
                self.memory.pumps[relay].run_time = self.memory.pumps[relay].run_time.saturating_add(cycles);
            }
            let pump = &mut self.state.pumps.pumps[relay];
            idle &= !pump.failing.is_on(0) && !pump.resting.is_running();
            pump.failing.pass(cycles);
            pump.resting.pass(cycles);
        }
        for gap in [&mut self.state.pumps.start_gap, &mut self.state.pumps.stop_gap] {
            idle &= !gap.is_running();
            gap.pass(cycles);
        }
        idle
    }

    pub(super) fn publish_pumps(&self, values: &mut Values) {
        let (points, hour) = (&self.points.pumps, cycles_in(3600.0, values.cycle()));
        let (mut healthy, mut out_of_service) = ([false; RELAYS], [false; RELAYS]);
        for &relay in self.pumps(values).all() {
            out_of_service[relay] = self.memory.pumps[relay].out_of_service;
            healthy[relay] = !out_of_service[relay] && !points.signals(values, PUMP_FAIL, relay);
        }
        for (relay, (log, memory)) in points.logs.iter().zip(self.memory.pumps).enumerate() {
            let recent =
                self.state.pumps.pumps[relay].starts.iter().filter(|&start| start + hour > self.state.uptime);
            values.set(log.starts_per_hour, recent.count() as f64);
            values.set(log.hours, memory.run_time as f64 / hour as f64);
            values.set(points.attempts[relay], memory.attempts);
        }
        values.set(points.shared.pumps_healthy, bits(&healthy));
        values.set(points.shared.pumps_out_of_service, bits(&out_of_service));
        points.inputs.iter().for_each(|input| values.set(input.shown, values.is_on(input.terminal)));
        let terminals =
            points.inputs.iter().rev().fold(0, |bits, input| bits << 1 | values.raw(input.terminal));
        values.set_raw(points.shared.digital_inputs, terminals);
    }
}
