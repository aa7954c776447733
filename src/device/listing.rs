//! An archive as a table for people.

use std::ops::Range;

use serde::Serialize;

use super::{Device, Values};
use crate::blocks::{Archive, Shape};
use crate::profile::Value;

#[derive(Serialize)]
pub(crate) struct Listing {
    pub name: String,
    pub columns: Vec<String>,
    pub total: usize,
    /// The newest first.
    pub rows: Vec<Vec<Value>>,
}

impl Listing {
    /// The records of those `ages`, each behind its number: its slot, counted from `first`.
    pub fn of(
        name: &str,
        columns: &[&str],
        (archive, shape, first): (&Archive, Shape, usize),
        ages: Range<usize>,
        row: impl Fn(&[u8]) -> Vec<Value>,
    ) -> Self {
        let slots = ages.map_while(|age| archive.slot_of_age(shape, age));
        let rows = slots.filter_map(|slot| {
            Some([vec![((slot + first) as u64).into()], row(archive.get(shape, slot)?)].concat())
        });
        Self {
            name: name.into(),
            columns: ["no."].iter().chain(columns).map(|&column| column.into()).collect(),
            total: archive.len(shape),
            rows: rows.collect(),
        }
    }
}

impl Device {
    pub fn archives(&self, values: &Values, ages: Range<usize>) -> Vec<Listing> {
        self.model.archives(values, ages)
    }
}
