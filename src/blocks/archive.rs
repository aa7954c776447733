//! An archive of records of one size. It grows as it fills.

use serde::{Deserialize, Serialize};

use crate::text::{Error, HexBytes, Result};

#[derive(Debug, Clone, Copy)]
pub(crate) struct Shape {
    pub record: usize,
    pub capacity: usize,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Archive {
    /// Slot by slot.
    records: HexBytes,
    /// The slot that the next record goes to.
    next: usize,
    /// How often the last slot was written with wrapping on.
    passes: u64,
}

impl Archive {
    /// A full archive overwrites its oldest record if it `wraps`, and otherwise drops the new one.
    pub fn add(&mut self, shape: Shape, record: &[u8], wraps: bool) {
        let at = self.next * shape.record;
        match self.records.0.get_mut(at..at + record.len()) {
            Some(_) if !wraps => return,
            Some(slot) => slot.copy_from_slice(record),
            None => self.records.0.extend_from_slice(record),
        }
        self.next = (self.next + 1) % shape.capacity;
        self.passes = self.passes.wrapping_add(u64::from(self.next == 0 && wraps));
    }

    pub fn len(&self, shape: Shape) -> usize {
        self.records.0.len() / shape.record
    }

    pub fn passes(&self) -> u64 {
        self.passes
    }

    /// The slot of the newest record, from 1; 0 if there is none.
    pub fn newest(&self, shape: Shape) -> usize {
        if self.next == 0 { self.len(shape) } else { self.next }
    }

    /// The newest record has the age 0.
    pub fn slot_of_age(&self, shape: Shape, age: usize) -> Option<usize> {
        let length = self.len(shape);
        (age < length).then(|| (self.newest(shape) + length - 1 - age) % length)
    }

    /// `slot` counts from 0.
    pub fn get(&self, shape: Shape, slot: usize) -> Option<&[u8]> {
        self.records.0.chunks_exact(shape.record).nth(slot)
    }

    /// For an archive that comes from a file.
    pub fn check(&self, shape: Shape) -> Result<()> {
        let (length, whole) = (self.len(shape), self.records.0.len().is_multiple_of(shape.record));
        let in_step = if length == shape.capacity { self.next < length } else { self.next == length };
        if whole && in_step && length <= shape.capacity {
            return Ok(());
        }
        Err(Error::new("an archive does not have the size that the device's has"))
    }
}
