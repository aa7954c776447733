//! `drift`.

use std::time::Duration;

use schemars::JsonSchema;
use serde::Deserialize;

use super::{Asked, Effect, Reply, require};
use super::reading::{READS, Readings};
use crate::device::Device;
use crate::text::Result;

/// A reading runs away from the truth.
#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Drift {
point: String,
/// In its engineering unit, for each hour of plant time since the fault began.
per_hour: f64,
#[serde(skip)]
since: Duration,
#[serde(skip)]
readings: Readings,
}

impl Effect for Drift {
fn functions(&self) -> Option<&[u8]> { Some(&READS) }

fn reading(&self) -> Option<&Readings> { Some(&self.readings) }

fn check(&self) -> Result<()> {
require(self.per_hour != 0.0, "per_hour", "give a number above or below zero")
}

fn attach(&mut self, at: (usize, usize), device: &Device) -> Result<()> {
let numeric = self.readings.attach(at, device, &self.point)?.is_number(device);
require(numeric, "point", "name a reading that is a number")
}

fn open(&mut self, _: (usize, usize), _: &mut Device, plant_time: Duration) { self.since = plant_time; }

fn alter_values(&mut self, hit: bool, asked: &Asked<'_>, device: &mut Device, reply: &mut Reply) {
let Some(reading) = self.readings.of(asked) else { return };
if hit {
let drifted = reading.number(device) + self.per_hour * asked.plant_time.saturating_sub(self.since).as_secs_f64() / 3600.0;
reading.show(&reading.of_number(device, drifted), asked, device, reply);
}
}
}
