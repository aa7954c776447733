//! One point of measurement: level and distance, damping, rate, and the loss of echo.

use super::Ultra;
use crate::blocks::{OnDelay, cycles_in};
use crate::device::{Binder, Values, points};
use crate::text::Result;

/// The codes of P808, and of P852.
const FAIL_FULL: i64 = 2;
const FAIL_EMPTY: i64 = 3;
const FIXED_TEMPERATURE: i64 = 3;

points! {
    struct Inputs {
        variable: level, temperature, echo_lost, transducer_fault, echo_confidence, echo_strength, echo_hall,
            average_noise, peak_noise;
    }
}

points! {
    pub(super) struct Registers {
        setting: mode, transducer, empty_level, span, near_blanking, far_blanking, offset, fail_mode, fail_time,
            temperature_source, fixed_temperature, fill_damping, empty_damping, rate_update, rate_time, rate_distance,
            rate_cutoff;
        reading: level, distance, temperature, rate, echo_confidence, echo_strength, echo_hall, average_noise,
            peak_noise;
    }
}

points! {
    /// P900 to P904, or P910 to P914.
    pub(super) struct Transducer {
        reading: status, confidence, strength, average_noise, peak_noise;
    }
}

pub(super) struct Points {
    input: Inputs,
    pub register: Registers,
    transducer: Transducer,
}

impl Points {
    pub fn bind(binder: &mut Binder<'_>, transducer: Transducer) -> Result<Self> {
        Ok(Self { input: Inputs::bind(binder)?, register: Registers::bind(binder)?, transducer })
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct State {
    /// Where the echo puts the level after damping, before blanking and offset.
    damped: f64,
    lost: OnDelay,
    /// In m/min, and the level and the cycles since it was last worked out.
    pub rate: f64,
    rate_from: f64,
    rate_cycles: u64,
}

impl Ultra {
    fn uses_ma_input(&self, values: &Values, side: usize) -> bool {
        !values.is_on(self.points.sides[side].gauge.register.transducer)
    }

    fn at_sensor(&self, values: &Values, side: usize) -> f64 {
        if self.uses_ma_input(values, side) {
            self.ma_level(values, side)
        } else {
            values.get(self.points.sides[side].gauge.input.level)
        }
    }

    pub(super) fn has_failed_transducer(&self, values: &Values, side: usize) -> bool {
        values.is_on(self.points.sides[side].gauge.input.transducer_fault)
    }

    pub(super) fn has_lost_echo(&self, values: &Values, side: usize) -> bool {
        if self.uses_ma_input(values, side) {
            return self.has_failed_ma_input(values);
        }
        values.is_on(self.points.sides[side].gauge.input.echo_lost)
            || self.has_failed_transducer(values, side)
    }

    fn fail_cycles(&self, values: &Values, side: usize) -> u64 {
        cycles_in(60.0 * values.get(self.points.sides[side].gauge.register.fail_time), values.cycle())
    }

    /// Whether the echo has been gone for the fail time.
    pub(super) fn is_failing_safe(&self, values: &Values, side: usize) -> bool {
        let lost = self.state.gauges[side].lost;
        lost.is_on(0) && lost.is_on(self.fail_cycles(values, side))
    }

    pub(super) fn level(&self, values: &Values, side: usize) -> f64 {
        let register = &self.points.sides[side].gauge.register;
        match self.is_failing_safe(values, side).then(|| values.raw(register.fail_mode)) {
            Some(FAIL_FULL) => values.get(register.span),
            Some(FAIL_EMPTY) => 0.0,
            _ => {
                let empty = values.get(register.empty_level);
                let (highest, lowest) = (
                    empty - values.get(register.near_blanking),
                    -empty * values.get(register.far_blanking) / 100.0,
                );
                // The offset lengthens the distance.
                self.state.gauges[side].damped.min(highest).max(lowest) - values.get(register.offset)
            }
        }
    }

    /// The reading that an allocation names: either point's, their average or their difference.
    pub(super) fn allocated(&self, values: &Values, allocation: i64, reading: impl Fn(usize) -> f64) -> f64 {
        match allocation {
            _ if self.sides(values).len() == 1 => reading(0),
            2 => reading(1),
            3 => (reading(0) + reading(1)) / 2.0,
            4 => reading(0) - reading(1),
            _ => reading(0),
        }
    }

    pub(super) fn allocated_level(&self, values: &Values, allocation: i64) -> f64 {
        self.allocated(values, allocation, |side| self.level(values, side))
    }

    /// The point whose other readings an allocation names.
    pub(super) fn allocated_side(&self, values: &Values, allocation: i64) -> usize {
        usize::from(allocation == 2 && self.sides(values).len() == 2)
    }

    /// An average or a difference fails with either point.
    pub(super) fn allocation_fails(&self, values: &Values, allocation: i64) -> bool {
        let own = self.allocated_side(values, allocation);
        self.sides(values).any(|side| (side == own || allocation > 2) && self.is_failing_safe(values, side))
    }

    pub(super) fn temperature(&self, values: &Values, side: usize) -> f64 {
        let Points { input, register, .. } = &self.points.sides[side].gauge;
        let fixed = values.raw(register.temperature_source) == FIXED_TEMPERATURE;
        values.get(if fixed { register.fixed_temperature } else { input.temperature })
    }

    pub(super) fn settle_gauge(&mut self, values: &Values, side: usize) {
        if !self.state.on || !self.has_lost_echo(values, side) {
            self.state.gauges[side].damped = self.at_sensor(values, side);
        }
        if !self.state.on {
            self.state.gauges[side].rate_from = self.state.gauges[side].damped;
        }
    }

    pub(super) fn observe_gauge(&mut self, values: &Values, side: usize) {
        let lost = self.has_lost_echo(values, side);
        self.state.gauges[side].lost.follow(lost);
    }

    /// Returns whether nothing moved, as it must be for more than one cycle.
    pub(super) fn pass_gauge(&mut self, values: &Values, side: usize, cycles: u64) -> bool {
        let (sensed, fail_cycles) = (self.at_sensor(values, side), self.fail_cycles(values, side));
        let (register, state) = (&self.points.sides[side].gauge.register, &mut self.state.gauges[side]);
        let (minutes, waiting) =
            (values.cycle().as_secs_f64() / 60.0, state.lost.left(fail_cycles).is_some());
        // A damping of zero is none.
        let [up, down] = [register.fill_damping, register.empty_damping].map(|id| match values.get(id) {
            0.0 => f64::INFINITY,
            rate => rate * minutes,
        });
        if !state.lost.is_on(0) {
            state.damped = sensed.min(state.damped + up).max(state.damped - down);
        }
        state.lost.pass(cycles);

        let continuous = !values.is_on(register.rate_update);
        let window =
            if continuous { 1 } else { cycles_in(values.get(register.rate_time), values.cycle()).max(1) };
        let (moved, was_still) = (state.damped - state.rate_from, state.rate == 0.0);
        state.rate_cycles += cycles;
        if moved == 0.0 && was_still {
            state.rate_cycles %= window;
        } else if state.rate_cycles >= window || moved.abs() >= values.get(register.rate_distance) {
            let rate = moved / (state.rate_cycles as f64 * minutes);
            state.rate = if rate.abs() < values.get(register.rate_cutoff) { 0.0 } else { rate };
            (state.rate_from, state.rate_cycles) = (state.damped, 0);
        }
        moved == 0.0 && was_still && !waiting
    }

    pub(super) fn publish_gauge(&self, values: &mut Values, side: usize) {
        let Points { input, register, transducer } = &self.points.sides[side].gauge;
        let (level, lost) = (self.level(values, side), self.has_lost_echo(values, side));
        values.set(register.level, level);
        values.set(register.distance, values.get(register.empty_level) - level);
        values.set(register.temperature, self.temperature(values, side));
        values.set(register.rate, self.state.gauges[side].rate);
        values.set(
            transducer.status,
            if self.has_failed_transducer(values, side) { 2 } else { u8::from(lost) },
        );
        let figures = [
            (input.echo_confidence, lost, [register.echo_confidence, transducer.confidence]),
            (input.echo_strength, lost, [register.echo_strength, transducer.strength]),
            (input.echo_hall, lost, [register.echo_hall; 2]),
            (input.average_noise, false, [register.average_noise, transducer.average_noise]),
            (input.peak_noise, false, [register.peak_noise, transducer.peak_noise]),
        ];
        for (source, gone, ids) in figures {
            ids.into_iter().for_each(|id| values.set(id, if gone { 0.0 } else { values.get(source) }));
        }
    }
}
