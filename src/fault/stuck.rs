//! `stuck`.

use std::time::Duration;

use schemars::JsonSchema;
use serde::Deserialize;

use super::{Asked, Effect, Reply, require};
use super::reading::{READS, Readings};
use crate::device::Device;
use crate::profile::Value;
use crate::text::{HexBytes, Result};

/// A reading freezes, or shows a given value. The state behind it runs on.
#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Stuck {
point: String,
/// In engineering units.
value: Option<Value>,
/// As on the wire. A shorter pattern is repeated.
raw: Option<HexBytes>,
#[serde(skip)]
readings: Readings,
}

impl Effect for Stuck {
fn functions(&self) -> Option<&[u8]> { Some(&READS) }

fn reading(&self) -> Option<&Readings> { Some(&self.readings) }

fn check(&self) -> Result<()> {
require(self.value.is_none() || self.raw.is_none(), "raw", "give `value` or `raw`, not both")
}

fn attach(&mut self, at: (usize, usize), device: &Device) -> Result<()> {
let reading = self.readings.attach(at, device, &self.point)?;
if let Some(value) = &self.value { reading.of_value(device, value).map_err(|error| error.at_key("value"))?; }
let size = reading.size(device);
require(self.raw.as_ref().is_none_or(|raw| !raw.0.is_empty() && size % raw.0.len() == 0), "raw", &format!("give the point's {size} bytes"))
}

fn open(&mut self, at: (usize, usize), device: &mut Device, _: Duration) {
if let Some(reading) = self.readings.at(at) { reading.kept = reading.present(device); }
}

fn alter_values(&mut self, hit: bool, asked: &Asked<'_>, device: &mut Device, reply: &mut Reply) {
let Some(reading) = self.readings.of(asked) else { return };
if !hit {
// It freezes at what the master saw last.
reading.kept = reading.present(device);
return;
}
let wire = match (&self.value, &self.raw) {
(Some(value), _) => reading.of_value(device, value).unwrap_or_default(),
(_, Some(raw)) => raw.0.iter().copied().cycle().take(reading.size(device)).collect(),
_ => reading.kept.clone(),
};
reading.show(&wire, asked, device, reply);
}
}
