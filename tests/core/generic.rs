//! The three profiles that are TOML alone, as docs/generic.md describes them.

use crate::rig::*;

#[test]
fn the_meter_counts_logs_and_guards_its_reset() {
    // 3 × 200 V × 10 A at a power factor of 1 are 6 kW, or 1.5 kWh in each quarter of an hour.
    let mut rig = Rig::device("meter", "voltage = 200, power_factor = 1");
    rig.advance(3600.0);
    rig.set("power_factor", -0.5);
    rig.advance(600.0);
    assert_eq!(
        (rig.float(4, 18), [26, 28, 30].map(|address| rig.long(4, address)), rig.word(4, 32)),
        (-3.0, [600, 50, 600], 2)
    );
    rig.write(2, 1);
    // 2024-05-01 08:45.
    assert_eq!((rig.word(4, 100), rig.long(4, 101), rig.long(4, 103)), (4, 1_714_553_100, 450));
    rig.expect("06 0001 0001", "86 04");
    [(0, 1000), (1, 1), (5, 9)].into_iter().for_each(|(address, value)| rig.write(address, value));
    rig.unit = 9;
    assert_eq!([26, 30].map(|address| rig.long(4, address)), [600, 0]);
}

/// The status word and the frequency.
fn drive_after(rig: &mut Rig, seconds: f64) -> (u16, i16) {
    rig.advance(seconds);
    (rig.word(3, 2), rig.word(3, 3) as i16)
}

#[test]
fn the_drive_ramps_up_reverses_and_stops() {
    let mut rig = Rig::device("drive", "deceleration = 5");
    rig.echoes("06 0001 0FA0");
    assert_eq!(drive_after(&mut rig, 1.0), (0b00001, 0));
    rig.write(0, 1);
    assert_eq!([4.0, 4.0].map(|time| drive_after(&mut rig, time)), [(0b00011, 2000), (0b00111, 4000)]);
    rig.write(0, 3);
    assert_eq!([4.0, 8.0].map(|time| drive_after(&mut rig, time)), [(0b00011, 0), (0b10111, -4000)]);
    rig.write(0, 0);
    assert_eq!([2.0, 2.0].map(|time| drive_after(&mut rig, time)), [(0b10011, -2000), (0b00001, 0)]);
}

#[test]
fn the_drive_latches_a_trip_and_does_not_restart_by_itself() {
    let mut rig = Rig::device("drive", "reference = 50, control = 1, acceleration = 1");
    rig.advance(1.0);
    rig.set("load", 160);
    assert_eq!([1.9, 0.1].map(|time| drive_after(&mut rig, time)), [(0b00111, 5000), (0b01000, 0)]);
    rig.set("load", 80);
    assert_eq!((drive_after(&mut rig, 3600.0), rig.word(3, 6)), ((0b01000, 0), 1));
    assert_eq!(
        [0x81, 0, 1].map(|control| (rig.write(0, control), drive_after(&mut rig, 1.0)).1),
        [(0, 0), (1, 0), (0b00111, 5000)]
    );
}

#[test]
fn the_io_module_goes_safe_when_its_master_falls_silent() {
    let mut rig = Rig::device(
        "io",
        "watchdog_time = 2, safe_outputs = 8, input_1 = { signal = 'square', period = '1s' }",
    );
    rig.echoes("05 0000 FF00");
    let mut outputs = |seconds| (rig.advance(seconds), rig.bytes(2, 4, 4)[0]).1;
    assert_eq!([1.9, 1.9, 2.0, 0.1].map(&mut outputs), [1, 1, 8, 8]);
    rig.write(102, 1);
    assert_eq!((rig.bytes(2, 4, 4), rig.long(4, 4)), (vec![0], 6));
}
