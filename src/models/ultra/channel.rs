//! Open-channel flow from head: by an exponent or by breakpoints (P700 to P793).

use super::vessel::Breakpoints;
use super::{FLOW, Ultra};
use crate::blocks::Lag;
use crate::device::{Binder, Values, points};
use crate::profile::PointId;
use crate::text::Result;

/// The codes of P700, of P701 for breakpoints, and of P702.
const EXPONENT: i64 = 1;
const UNIVERSAL: i64 = 6;
const CURVED: i64 = 2;
const ABSOLUTE: i64 = 1;
/// Each device of P701 that has a fixed exponent.
const EXPONENTS: [(i64, f64); 4] = [(1, 1.5), (2, 1.5), (5, 1.55), (6, 2.5)];
/// How often each time unit of P707 goes into an hour, from code 1.
const PER_HOUR: [f64; 4] = [3600.0, 60.0, 1.0, 1.0 / 24.0];

points! {
    struct Registers {
        setting: device_type, device, calculation, min_head, max_head, max_flow, flow_time_unit, flow_cutoff,
            crest_length, exponent, k_factor;
        reading: flow, average_flow;
    }
}

pub(super) struct Points {
    register: Registers,
    breakpoints: Breakpoints,
    average_time: PointId,
}

impl Points {
    pub fn bind(binder: &mut Binder<'_>) -> Result<Self> {
        let average_time = binder.group("", |binder| binder.variable("average_time"))?;
        Ok(Self {
            register: Registers::bind(binder)?,
            breakpoints: Breakpoints::bind(binder, "head", "flow")?,
            average_time,
        })
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct State {
    average: Lag,
}

impl Ultra {
    /// In the flow unit.
    pub(super) fn flow(&self, values: &Values, side: usize) -> f64 {
        if !self.is_for(values, FLOW) {
            return 0.0;
        }
        let Points { register, breakpoints, .. } = &self.points.sides[side].channel;
        let head = (self.level(values, side) - values.get(register.min_head)).max(0.0);
        let (exponent, device) = (values.get(register.exponent), values.raw(register.device));
        let flow = match values.raw(register.device_type) {
            UNIVERSAL => breakpoints.at(values, head, device == CURVED),
            EXPONENT if values.raw(register.calculation) == ABSOLUTE => {
                let crest =
                    Some(values.get(register.crest_length)).filter(|length| device <= 2 && *length > 0.0);
                values.get(register.k_factor) * crest.unwrap_or(1.0) * head.powf(exponent)
            }
            EXPONENT => self.max_flow(values, side) * (head / values.get(register.max_head)).powf(exponent),
            _ => 0.0,
        };
        let cutoff = self.max_flow(values, side) * values.get(register.flow_cutoff) / 100.0;
        if flow.is_finite() && flow >= cutoff { flow.max(0.0) } else { 0.0 }
    }

    pub(super) fn max_flow(&self, values: &Values, side: usize) -> f64 {
        values.get(self.points.sides[side].channel.register.max_flow)
    }

    pub(super) fn flow_per_hour(&self, values: &Values, side: usize) -> f64 {
        let unit = values.raw(self.points.sides[side].channel.register.flow_time_unit);
        self.flow(values, side) * PER_HOUR[(unit + 3) as usize % PER_HOUR.len()]
    }

    /// Choosing a device sets its exponent.
    pub(super) fn follow_channel_settings(&mut self, values: &mut Values, side: usize, ids: &[PointId]) {
        let Points { register, average_time, .. } = &self.points.sides[side].channel;
        let fixed = EXPONENTS.into_iter().find(|(device, _)| *device == values.raw(register.device));
        if let Some((_, exponent)) =
            fixed.filter(|_| ids.contains(&register.device) && !ids.contains(&register.exponent))
        {
            values.set(register.exponent, exponent);
        }
        let flow = self.flow(values, side);
        self.state.channels[side].average.tune(values.get(*average_time), values.cycle(), flow);
    }

    pub(super) fn settle_channel(&mut self, values: &Values, side: usize) {
        let flow = self.flow(values, side);
        self.state.channels[side].average.settle(flow);
    }

    /// Returns whether the average has arrived.
    pub(super) fn pass_channel(&mut self, values: &Values, side: usize) -> bool {
        let flow = self.flow(values, side);
        self.state.channels[side].average.step(flow)
    }

    pub(super) fn publish_channel(&self, values: &mut Values, side: usize) {
        let register = &self.points.sides[side].channel.register;
        values.set(register.flow, self.flow(values, side));
        values.set(register.average_flow, self.state.channels[side].average.output());
    }
}
