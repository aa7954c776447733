//! The mA input and the two mA outputs.

use super::{FLOW, Ultra};
use crate::device::{Binder, Values, points};
use crate::profile::PointId;
use crate::text::Result;

/// The currents at the low and the high level, for each code of P830.
const RANGES: [[f64; 2]; 5] = [[0.0, 0.0], [0.0, 20.0], [4.0, 20.0], [20.0, 0.0], [20.0, 4.0]];

/// What an output shows, by the codes of P100 and P831.
mod mode {
    pub const DEFAULT: i64 = 0;
    pub const DISTANCE: i64 = 1;
    pub const SPACE: i64 = 3;
    pub const AVERAGE: i64 = 4;
    pub const DIFFERENTIAL: i64 = 5;
    pub const VOLUME: i64 = 6;
    pub const FLOW: i64 = 7;
}

points! {
    /// How a point reads the mA input.
    pub(super) struct Input {
        setting: ma_low, ma_high, ma_low_level, ma_high_level, ma_low_trim, ma_high_trim;
        reading: ma_status;
    }
}

points! {
    struct Output {
        setting: range, mode, low, high, low_limit, high_limit, low_trim, high_trim, fail_mode, allocation;
        reading: current;
    }
}

points! {
    struct Shared {
        variable: ma_input, ma_input_fault;
        setting: velocity_low_ma, velocity_high_ma, velocity_low, velocity_high;
        reading: velocity;
    }
}

pub(super) struct Points {
    shared: Shared,
    outputs: Vec<Output>,
    reading: PointId,
}

impl Points {
    pub fn bind(binder: &mut Binder<'_>) -> Result<Self> {
        Ok(Self {
            shared: Shared::bind(binder)?,
            outputs: binder.numbered("output", 1..=2, Output::bind)?,
            reading: binder.reading("ma_input")?,
        })
    }
}

/// The straight line that takes the two ends `from` to the two ends `to`.
fn rescale(x: f64, from: [f64; 2], to: [f64; 2]) -> f64 {
    if from[0] == from[1] { to[0] } else { to[0] + (to[1] - to[0]) * (x - from[0]) / (from[1] - from[0]) }
}

fn pair(values: &Values, low: PointId, high: PointId) -> [f64; 2] {
    [values.get(low), values.get(high)]
}

impl Ultra {
    pub(super) fn has_failed_ma_input(&self, values: &Values) -> bool {
        values.is_on(self.points.analog.shared.ma_input_fault)
    }

    /// With the trims, which are offsets at either end of the input's range.
    fn ma_input(&self, values: &Values, side: usize) -> f64 {
        let (input, current) =
            (&self.points.sides[side].ma_input, values.get(self.points.analog.shared.ma_input));
        let trim = rescale(
            current,
            pair(values, input.ma_low, input.ma_high),
            pair(values, input.ma_low_trim, input.ma_high_trim),
        );
        if self.has_failed_ma_input(values) { 0.0 } else { current + trim }
    }

    pub(super) fn ma_level(&self, values: &Values, side: usize) -> f64 {
        let input = &self.points.sides[side].ma_input;
        rescale(
            self.ma_input(values, side),
            pair(values, input.ma_low, input.ma_high),
            pair(values, input.ma_low_level, input.ma_high_level),
        )
    }

    fn output_mode(&self, values: &Values, output: &Output) -> i64 {
        let side = self.allocated_side(values, values.raw(output.allocation));
        match values.raw(output.mode) {
            mode::DEFAULT if self.is_for(values, FLOW) => mode::FLOW,
            mode::DEFAULT => values.raw(self.points.sides[side].gauge.register.mode),
            mode => mode,
        }
    }

    fn output_fails(&self, values: &Values, output: &Output) -> bool {
        match self.output_mode(values, output) {
            mode @ (mode::AVERAGE | mode::DIFFERENTIAL) => self.allocation_fails(values, mode - 1),
            _ => self.allocation_fails(values, values.raw(output.allocation)),
        }
    }

    /// Before limits and fail modes.
    fn measured_current(&self, values: &Values, output: &Output) -> f64 {
        let allocation = values.raw(output.allocation);
        let side = self.allocated_side(values, allocation);
        let (gauge, level) =
            (&self.points.sides[side].gauge.register, self.allocated_level(values, allocation));
        let mode = self.output_mode(values, output);
        let levels = pair(values, output.low, output.high);
        let (value, ends) = match mode {
            mode::DISTANCE => (values.get(gauge.empty_level) - level, levels),
            mode::SPACE => (values.get(gauge.span) - level, levels),
            mode::AVERAGE | mode::DIFFERENTIAL => (self.allocated_level(values, mode - 1), levels),
            mode::VOLUME => (self.volume(values, side), [0.0, self.max_volume(values, side)]),
            mode::FLOW => (self.flow(values, side), [0.0, self.max_flow(values, side)]),
            _ => (level, levels),
        };
        rescale(value, ends, RANGES[values.raw(output.range) as usize % RANGES.len()])
    }

    /// Remembers the current that an output with the fail mode "hold" is to keep.
    pub(super) fn observe_currents(&mut self, values: &Values) {
        for (at, output) in self.points.analog.outputs.iter().enumerate() {
            if !self.output_fails(values, output) {
                self.state.currents[at] = self.measured_current(values, output);
            }
        }
    }

    fn current(&self, values: &Values, at: usize) -> f64 {
        let output = &self.points.analog.outputs[at];
        let [a, b] = RANGES[values.raw(output.range) as usize % RANGES.len()];
        let ends = [a.min(b), a.max(b)];
        let current = match self.output_fails(values, output).then(|| values.raw(output.fail_mode)) {
            Some(1) => self.state.currents[at].max(ends[0]),
            Some(2) => ends[0],
            Some(3) => ends[1],
            _ => self.measured_current(values, output),
        };
        let limited = current.max(values.get(output.low_limit)).min(values.get(output.high_limit));
        let trim = rescale(limited, ends, pair(values, output.low_trim, output.high_trim));
        if values.is_on(output.range) { limited + trim } else { 0.0 }
    }

    pub(super) fn publish_analog(&self, values: &mut Values) {
        let (Points { shared, outputs, reading }, current) = (&self.points.analog, self.ma_input(values, 0));
        let (currents, velocities) = (
            pair(values, shared.velocity_low_ma, shared.velocity_high_ma),
            pair(values, shared.velocity_low, shared.velocity_high),
        );
        values.set(*reading, current);
        values.set(shared.velocity, rescale(current, currents, velocities));
        self.points
            .sides
            .iter()
            .for_each(|side| values.set(side.ma_input.ma_status, self.has_failed_ma_input(values)));
        outputs
            .iter()
            .enumerate()
            .for_each(|(at, output)| values.set(output.current, self.current(values, at)));
    }
}
