//! The Ultra against its manual, by the manual's own parameter and register numbers.

mod measuring;
mod protocol;
mod pumps;

use crate::rig::*;

/// At the unit of chapter 3's examples.
fn ultra(set: &str) -> Rig {
    Rig { unit: 0x11, ..Rig::device("ultra", &format!("address = 0x11, {}", set.replace('\n', ""))) }
}

trait Registers {
    fn input(&mut self, register: u16) -> u16;
    fn parameter(&mut self, number: u16) -> u16;
    /// Writes consecutive parameters.
    fn program(&mut self, first: u16, values: &[u16]);
    /// Moves the level at once, and returns the relays.
    fn relays_at(&mut self, level: f64) -> u16;
}

impl Registers for Rig {
    #[track_caller]
    fn input(&mut self, register: u16) -> u16 {
        self.word(4, register - 30001)
    }

    #[track_caller]
    fn parameter(&mut self, number: u16) -> u16 {
        self.word(3, number)
    }

    #[track_caller]
    fn program(&mut self, first: u16, values: &[u16]) {
        (first..).zip(values).for_each(|(number, value)| self.write(number, *value));
    }

    fn relays_at(&mut self, level: f64) -> u16 {
        self.settle("level", level);
        self.input(30030)
    }
}
