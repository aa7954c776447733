//! `torn`.


use schemars::JsonSchema;
use serde::Deserialize;

use super::{Asked, Effect, Reply, require};
use super::reading::{READS, Readings};
use crate::device::Device;
use crate::text::Result;

/// The first word of a long value is from the previous read. Of a split total, it is the whole first half.
#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Torn {
point: String,
#[serde(skip)]
readings: Readings,
}

impl Effect for Torn {
fn functions(&self) -> Option<&[u8]> { Some(&READS) }

fn reading(&self) -> Option<&Readings> { Some(&self.readings) }

fn attach(&mut self, at: (usize, usize), device: &Device) -> Result<()> {
let long = self.readings.attach(at, device, &self.point)?.size(device) > 2;
require(long, "point", "name a reading of two registers or more")
}

fn alter_values(&mut self, hit: bool, asked: &Asked<'_>, device: &mut Device, reply: &mut Reply) {
let Some(reading) = self.readings.of(asked) else { return };
let mut wire = reading.present(device);
let previous = std::mem::replace(&mut reading.kept, wire.clone());
if hit {
wire.iter_mut().zip(previous).take(reading.first_part(device)).for_each(|(byte, old)| *byte = old);
reading.show(&wire, asked, device, reply);
}
}
}
