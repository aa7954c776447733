//! Runs the loop. At each tick variables move, then `expr` signals follow, then `when` steps, and then the
//! rates for the next tick are worked out. Ticks lie at fixed plant times, so runs repeat.

use std::time::Duration;

use super::Simulation;
use crate::profile::Value;
use crate::scenario::{Formula, Probe};
use crate::script::Dynamic;
use crate::signal::Signal;
use crate::text::{Error, Result};

/// The `expr` signals that a running plant can be given.
const MAX_FORMULAS: usize = 100_000;

impl Simulation {
    /// The first tick after `time`, if there is anything to do at it.
    pub(super) fn tick_after(&self, time: Duration) -> Option<Duration> {
        let circuit = &self.circuit;
        let needed = !circuit.variables.is_empty()
            || !circuit.fed.is_empty()
            || self.steps.iter().any(|step| step.when.is_some() && step.until > time);
        needed.then(|| {
            Duration::from_nanos_u128(
                (time.as_nanos() / circuit.tick.as_nanos() + 1) * circuit.tick.as_nanos(),
            )
        })
    }

    /// `None` if it fails or is not finite. The first failure of each is logged.
    fn work_out(&mut self, formula: &Formula, time: Duration) -> Option<f64> {
        let (variables, buses) = (&self.circuit.variables, &mut self.buses);
        let result = formula.number(|probe| match probe {
            Probe::Time => time.as_secs_f64().into(),
            Probe::Variable(at) => variables[*at].value.into(),
            Probe::Element((bus, place), ..) | Probe::Sum((bus, place), _) => {
                let device = &mut buses[*bus].devices[*place];
                device.run_until(time);
                let values = device.values();
                match probe {
                    Probe::Element(_, id, index) => values.for_script(*id, *index),
                    Probe::Sum(_, parts) => parts.iter().map(|&id| values.get(id)).sum::<f64>().into(),
                    _ => Dynamic::UNIT,
                }
            }
        });
        let warn = |error| {
            if self.failed.insert(std::sync::Arc::as_ptr(formula) as usize) {
                tracing::warn!("an expression fails, so its value holds: {error}");
            }
        };
        result.map_err(warn).ok().filter(|number| number.is_finite())
    }

    pub(super) fn tick(&mut self, time: Duration) {
        let seconds = self.circuit.tick.as_secs_f64();
        for variable in &mut self.circuit.variables {
            if let Some((_, per, rate)) = variable.rate {
                variable.value += rate * seconds / per.max(1e-3);
            }
        }
        self.propagate(time);
    }

    /// Works out everything that follows from the values at `time`.
    pub(super) fn propagate(&mut self, time: Duration) {
        self.feed(time);
        let mut stepped = false;
        for at in 0..self.steps.len() {
            let step = &self.steps[at];
            let Some((when, _)) = step.when.clone().filter(|_| (step.from..step.until).contains(&time))
            else {
                continue;
            };
            let holds = self.work_out(&when, time).is_some_and(|number| number != 0.0);
            if self.steps[at].when.replace((when, holds)).is_some_and(|(_, held)| holds && !held) {
                self.carry_out(at, time);
                stepped = true;
            }
        }
        if stepped {
            self.feed(time);
        }
        for at in 0..self.circuit.variables.len() {
            if let Some((formula, per, _)) = self.circuit.variables[at].rate.take() {
                let rate = self.work_out(&formula, time).unwrap_or(0.0);
                self.circuit.variables[at].rate = Some((formula, per, rate));
            }
        }
    }

    pub(super) fn feed(&mut self, time: Duration) {
        for step in 0..self.circuit.order.len() {
            let at = self.circuit.order[step];
            let derived = self.circuit.variables[at].expr.clone().and_then(|expr| self.work_out(&expr, time));
            let variable = &mut self.circuit.variables[at];
            let sampled = variable.signal.as_mut().map(|signal| signal.sample(time.as_millis() as u64).0);
            variable.value =
                derived.or(sampled).unwrap_or(variable.value).max(variable.limits[0]).min(variable.limits[1]);
        }
        let mut fed = std::mem::take(&mut self.circuit.fed);
        fed.retain(|&(bus, place)| {
            for drive in 0..self.buses[bus].devices[place].drives().len() {
                let formula = self.buses[bus].devices[place].drives()[drive]
                    .signal
                    .formula()
                    .and_then(|text| self.circuit.formulas.get(text));
                if let Some(value) = formula.cloned().and_then(|formula| self.work_out(&formula, time)) {
                    self.buses[bus].devices[place].feed(drive, value, time);
                }
            }
            self.buses[bus].devices[place].is_fed()
        });
        self.circuit.fed = fed;
    }

    /// Checks the `expr` signals among values that are about to be set.
    pub(super) fn learn(&mut self, values: &[(&str, Value)]) -> Result<()> {
        for (_, value) in values.iter().filter(|(_, value)| matches!(value, Value::Table(_))) {
            if self.circuit.formulas.len() >= MAX_FORMULAS {
                return Err(Error::new(format!("a plant can be given {MAX_FORMULAS} expressions at most"))
                    .help("reset it"));
            }
            self.circuit.learn(value, None, &super::bus::site(&self.buses))?;
        }
        Ok(())
    }

    pub(super) fn put_variable(
        &mut self,
        at: usize,
        (number, signal): &(f64, Option<Signal>),
        time: Duration,
    ) {
        let variable = &mut self.circuit.variables[at];
        (variable.value, variable.signal) = (
            *number,
            signal.as_ref().map(|signal| signal.started(time.as_millis() as u64, self.seed, &variable.name)),
        );
    }

    /// Gives variables of the scenario numbers or signals, all or none.
    pub fn set_variables(&mut self, values: &[(&str, Value)], now: Duration) -> Result<()> {
        let time = self.catch_up(now);
        let checked = values.iter().map(|(name, value)| {
            self.circuit
                .variable(name)
                .and_then(|at| Ok((at, self.circuit.variables[at].setting(value, None)?)))
        });
        checked
            .collect::<Result<Vec<_>>>()?
            .iter()
            .for_each(|(at, setting)| self.put_variable(*at, setting, time));
        self.follow_change(time);
        Ok(())
    }

    /// A variable of the scenario.
    pub fn variable(&mut self, name: &str, now: Duration) -> Result<f64> {
        self.catch_up(now);
        self.circuit.variable(name).map(|at| self.circuit.variables[at].value)
    }

    /// After a change from outside, which shows at once even while the clock stands still.
    pub(super) fn follow_change(&mut self, time: Duration) {
        self.propagate(time);
        self.next_tick = self.tick_after(time);
        self.plan();
    }
}
