//! What happens at a given plant time: steps, and the windows of faults. Each happens at its exact time,
//! however far the clock has jumped.

use std::time::Duration;

use super::Simulation;
use super::journal::{Mark, Outcome};
use crate::fault::{Fault, Standing};
use crate::text::{Keys, Result};

impl Simulation {
    /// Brings the steps and faults up to date, and returns the plant time.
    pub(crate) fn catch_up(&mut self, now: Duration) -> Duration {
        let plant_time = self.clock.at(now);
        while self.next_event <= plant_time {
            let time = self.next_event;
            // A step comes before a fault that begins with it, so that a reading freezes as the step left it.
            (0..self.steps.len()).for_each(|at| self.take_step(at, time));
            if self.next_tick == Some(time) {
                self.tick(time);
            }
            self.next_tick = self.tick_after(time);
            (0..self.faults.len()).for_each(|at| self.open_fault(at, time, now));
            self.plan();
        }
        plant_time
    }

    pub(super) fn plan(&mut self) {
        let closed =
            self.faults.iter().filter(|fault| !fault.opened).map(|fault| fault.selector.window.start);
        self.next_event = self
            .steps
            .iter()
            .filter_map(|step| step.next)
            .chain(closed)
            .chain(self.next_tick)
            .min()
            .unwrap_or(Duration::MAX);
    }

    fn take_step(&mut self, at: usize, time: Duration) {
        let step = &mut self.steps[at];
        if step.next != Some(time) {
            return;
        }
        step.next = step.every.map(|every| time + every).filter(|next| *next < step.until);
        self.carry_out(at, time);
    }

    pub(super) fn carry_out(&mut self, at: usize, time: Duration) {
        self.steps[at]
            .variables
            .clone()
            .iter()
            .for_each(|(variable, setting)| self.put_variable(*variable, setting, time));
        let step = &self.steps[at];
        for ((bus, place), changes) in &step.targets {
            let device = self.buses[*bus].device_mut(*place);
            if let Err((_, error)) = device.set(changes, step.settle, time) {
                tracing::warn!("a step for {} is left out: {error}", device.name);
            }
            step.power.into_iter().for_each(|power| device.power(power, time));
            self.circuit.fed.extend(device.is_fed().then_some((*bus, *place)));
        }
    }

    fn open_fault(&mut self, at: usize, time: Duration, now: Duration) {
        let fault = &mut self.faults[at];
        if fault.opened || fault.selector.window.start > time {
            return;
        }
        fault.opened = true;
        for &(bus, place) in fault
            .selector
            .devices
            .iter()
            .flatten()
            .filter(|_| fault.effect.reading().is_some())
            .collect::<Vec<_>>()
        {
            let device = &mut self.buses[bus].devices[place];
            device.run_until(time);
            fault.effect.open((bus, place), device, time);
        }
        if let Some(Standing::Outage) = fault.effect.standing() {
            fault.hits += 1;
            for &bus in &fault.selector.buses {
                let entry = self.journal.add(
                    [now, time],
                    bus,
                    &"every endpoint".into(),
                    0,
                    Outcome::Fault("goes down"),
                );
                entry.faults.push(Mark { id: fault.id, kind: fault.kind });
                self.buses[bus].habits.excuse();
            }
        }
    }

    /// Adds a fault, whose window counts from now, and returns its id.
    pub(crate) fn add_fault(&mut self, keys: Keys, now: Duration) -> Result<u32> {
        let plant_time = self.catch_up(now);
        let site = super::bus::site(&self.buses);
        let mut fault = Fault::new(keys, &site, plant_time, self.seed, &self.faults)?;
        self.last_fault += 1;
        fault.id = self.last_fault;
        self.faults.push(fault);
        self.plan();
        self.catch_up(now);
        Ok(self.last_fault)
    }

    /// Whether an outage has the bus's endpoints down.
    pub(crate) fn is_down(&mut self, bus: usize, now: Duration) -> bool {
        let plant_time = self.catch_up(now);
        let mut outages =
            self.faults.iter().filter(|fault| matches!(fault.effect.standing(), Some(Standing::Outage)));
        outages.any(|fault| fault.selector.stands(bus, &self.buses[bus].devices, plant_time))
    }

    /// Whether one more connection would pass a limit.
    pub(crate) fn is_crowded(&mut self, bus: usize) -> bool {
        let limits =
            self.faults.iter().filter(|fault| fault.selector.buses.contains(&bus)).filter_map(|fault| {
                match fault.effect.standing() {
                    Some(Standing::Limit { max, .. }) => Some(max),
                    _ => None,
                }
            });
        limits.min().is_some_and(|max| self.buses[bus].connections() >= max)
    }

    /// The wire time at which a standing fault of the bus may next begin or end.
    pub(crate) fn next_change(&self, bus: usize, now: Duration) -> Option<Duration> {
        let plant_time = (!self.faults.is_empty()).then(|| self.clock.at(now))?;
        let standing = self
            .faults
            .iter()
            .filter(|fault| fault.effect.standing().is_some() && fault.selector.buses.contains(&bus));
        let edges = standing.flat_map(|fault| {
            let devices = &self.buses[bus].devices
                [..if fault.selector.devices.is_some() { self.buses[bus].devices.len() } else { 0 }];
            // A step may switch a device on.
            [fault.selector.window.start, fault.selector.window.end, self.next_event]
                .into_iter()
                .chain(devices.iter().filter_map(|device| fault.selector.warm_at(device)))
        });

        self.clock.reaches(edges.filter(|edge| *edge > plant_time).min()?)
    }
}
