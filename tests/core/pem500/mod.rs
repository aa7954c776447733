//! The PEM-500 against its manual, by the manual's own register and coil numbers. At DN50, 1 m/s is
//! 7.068583 m³/h.

mod archives;
mod measuring;
mod outputs;
mod procedures;
mod protocol;

use std::ops::{Deref, DerefMut};

use crate::rig::*;

const ONE_METRE_A_SECOND: f64 = 7.068_583_470_577;

struct Pem(Rig);

impl Deref for Pem {
    type Target = Rig;

    fn deref(&self) -> &Rig {
        &self.0
    }
}

impl DerefMut for Pem {
    fn deref_mut(&mut self) -> &mut Rig {
        &mut self.0
    }
}

fn pem(set: &str) -> Pem {
    Pem(Rig { unit: 5, ..Rig::device("pem500", set) })
}

impl Pem {
    #[track_caller]
    fn int(&mut self, register: u16) -> u32 {
        self.long(3, register - 1)
    }

    #[track_caller]
    fn real(&mut self, register: u16) -> f64 {
        self.float(3, register - 1)
    }

    #[track_caller]
    fn reads(&mut self, register: u16, expected: f64) {
        assert_near(self.real(register), expected, expected.abs() * 1e-5);
    }

    #[track_caller]
    fn put(&mut self, register: u16, value: u32) {
        assert_eq!(self.write_longs(register - 1, &[value]), 0, "writing {value} to {register}");
    }

    #[track_caller]
    fn put_real(&mut self, register: u16, value: f32) {
        self.put(register, value.to_bits());
    }

    #[track_caller]
    fn coil(&mut self, coil: u16) -> bool {
        self.bytes(1, coil - 1, 1) == [1]
    }

    #[track_caller]
    fn switch(&mut self, coil: u16, on: bool) {
        self.echoes(&format!("05 {:04X} {}", coil - 1, if on { "FF00" } else { "0000" }));
    }

    #[track_caller]
    fn trigger(&mut self, coil: u16) {
        self.switch(coil, true);
    }

    /// The record at `address` of the archive whose window is at `base`.
    #[track_caller]
    fn record(&mut self, base: u16, address: u32) -> Vec<u8> {
        self.put(base, address);
        self.bytes(3, base + 1, 4)
    }

    /// Type and parameter of every event after the first start.
    fn events(&mut self) -> Vec<(u8, u8)> {
        (2..=self.int(5504))
            .map(|address| self.record(8000, address))
            .map(|record| (record[6], record[5]))
            .collect()
    }

    fn screen(&mut self) -> Vec<String> {
        self.bytes(3, 6999, 32).chunks(16).map(|line| String::from_utf8(line.into()).unwrap()).collect()
    }
}
