//! Who hears a request, and what the gateway makes of silence.

use std::time::Duration;

use phantombus::{Power, Value};

use crate::rig::*;

fn on_tcp(bus: &str, devices: &str) -> Rig {
    Rig::new(&format!("bus = [{{ {bus} }}]\ndevice = [{devices}]"), TCP)
}

const ONE: &str = "{ name = 'it', profile = 'blank', unit = 9, set = { holding = [7] } }";
const TWO: &str = "{ profile = 'blank', count = 2, set = { holding = [7] } }";

#[test]
fn units_0_and_255_reach_a_lone_device_and_the_reply_carries_the_unit_asked() {
    let mut rig = on_tcp("", ONE);
    for unit in ["00", "09", "FF"] {
        assert_eq!(
            rig.send(&mbap(1, &format!("{unit} 03 0000 0001"))),
            mbap(1, &format!("{unit} 03 02 0007"))
        );
    }
    assert_eq!(rig.send(&mbap(1, "01 03 0000 0001")), mbap(1, "01 83 0B"));
}

#[test]
fn with_several_devices_0_is_a_broadcast_and_255_is_absent() {
    let mut rig = on_tcp("", TWO);
    assert_eq!(rig.send(&mbap(1, "00 06 0000 0003")), SILENCE);
    assert_eq!(rig.send(&mbap(2, "02 03 0000 0001")), mbap(2, "02 03 02 0003"));
    assert_eq!(rig.send(&mbap(3, "FF 03 0000 0001")), mbap(3, "FF 83 0B"));
}

#[test]
fn unit_zero_overrides_that() {
    assert_eq!(
        on_tcp("unit_zero = 'device'", TWO).send(&mbap(1, "00 03 0000 0001")),
        mbap(1, "00 03 02 0007")
    );
    let mut rig = on_tcp("unit_zero = 'broadcast'", ONE);
    assert_eq!(rig.send(&mbap(1, "00 06 0000 0003")), SILENCE);
    assert_eq!(rig.send(&mbap(2, "FF 03 0000 0001")), mbap(2, "FF 03 02 0003"));
}

#[test]
fn the_gateway_reports_a_device_that_is_off_or_mute_unless_told_to_be_silent() {
    for (bus, reply) in [("", mbap(1, "09 83 0B")), ("absent = 'silence'", vec![])] {
        let mut rig = on_tcp(bus, ONE);
        rig.power(Power::Off);
        assert_eq!(rig.send(&mbap(1, "09 03 0000 0001")), reply);
        rig.power(Power::On);
        rig.send(&mbap(1, "09 08 0004 0000"));
        assert_eq!(rig.send(&mbap(1, "09 03 0000 0001")), reply);
    }
}

#[test]
fn a_bus_carries_247_devices() {
    let mut rig = Rig::new("device = [{ name = 'p', profile = 'pce28', count = 247 }]", RTU);
    for unit in 1..=247 {
        rig.unit = unit;
        assert_eq!(rig.word(3, 0x1F), u16::from(unit));
    }
    assert_eq!(rig.plant.value("p_247", "address", rig.now).unwrap(), Value::Integer(247));
}

#[test]
fn a_device_takes_its_factory_unit_or_the_next_that_nobody_chose() {
    let mut rig = Rig::new(
        "device = [{ profile = 'pce28' }, { profile = 'pce28' }, { profile = 'hemf', unit = 2 }]",
        RTU,
    );
    for (name, unit) in [("pce28", 1), ("pce28_2", 3), ("hemf", 2)] {
        assert_eq!(rig.plant.value(name, "address", rig.now).unwrap(), Value::Integer(unit));
    }
}

#[test]
fn buses_are_apart_and_the_endpoints_of_one_share_its_devices() {
    let mut rig = Rig::new(
        "bus = [{ name = 'field' }, { name = 'roof', listen = 'pty:' }]
         device = [{ profile = 'blank', bus = 'field' }, { profile = 'blank', bus = 'roof' }]",
        RTU,
    );
    rig.write(0, 5);
    rig.reconnect(ASCII);
    assert_eq!(rig.send(&ascii("01 03 0000 0001")), ascii("01 03 02 0005"));
    rig.port = rig.plant.connect("roof", &RTU.parse().unwrap(), "master", rig.now).unwrap();
    rig.expect("03 0000 0001", "03 02 0000");
}

#[test]
fn on_a_pty_a_device_hears_only_its_baud_rate() {
    let mut rig = Rig::new("bus = [{ line = '19200 8E1' }]\ndevice = [{ profile = 'blank' }]", PTY);
    rig.port.set_baud(9600);
    rig.expect("06 0000 0001", "");
    rig.assert_logged("the master sends at 9600 baud, but the device listens at 19200");
    rig.port.set_baud(19200);
    rig.expect("03 0000 0001", "03 02 0000");
    rig.expect("08 000C 0000", "08 000C 0001");
}

#[test]
fn on_a_serial_port_a_device_hears_only_its_framing_and_on_a_socket_any() {
    let mut rig = Rig::new("bus = [{ framing = 'ascii' }]\ndevice = [{ profile = 'blank' }]", PTY);
    assert_eq!(rig.send(&ascii("01 07")), ascii("01 07 00"));
    rig.expect("07", "");
    rig.assert_logged("the device's framing is ascii");
    rig.reconnect(RTU);
    rig.expect("07", "07 00");

    let mut rig = Rig::new("device = [{ profile = 'hemf' }]", PTY);
    assert_eq!(rig.send(&ascii("01 04 1020 0001")), SILENCE);
    rig.reconnect(ASCII);
    assert_eq!(rig.send(&ascii("01 04 1020 0001")), ascii("01 04 02 0005"));
}

#[test]
fn on_a_real_port_a_device_that_moves_alone_falls_silent() {
    let mut rig = Rig::new("device = [{ profile = 'hemf', count = 2 }]", "serial:COM10");
    rig.write(0x3F, 19818);
    rig.write(47, 2);
    rig.expect("03 002F 0001", "");
    rig.assert_logged("the port is at 9600 8N1, but the device listens at 9600 8E1");
    rig.unit = 2;
    rig.expect("03 002F 0001", "03 02 0000");
}

#[test]
fn plant_time_follows_wire_time_at_any_speed() {
    let mut rig = Rig::device("hemf", "flow = 36");
    let total = |rig: &mut Rig| rig.plant.value("it", "forward_total", rig.now).unwrap().as_f64().unwrap();
    rig.wait(5000.0);
    assert_eq!(total(&mut rig), 0.0);
    rig.plant.set_speed(60.0, rig.now).unwrap();
    rig.wait(10_000.0);
    assert_eq!(total(&mut rig), 6.0);
    rig.plant.set_speed(0.5, rig.now).unwrap();
    rig.advance(100.0);
    rig.wait(20_000.0);
    assert_eq!(total(&mut rig), 7.1);

    for speed in [-1.0, f64::NAN, 2e6] {
        assert!(rig.plant.set_speed(speed, rig.now).is_err());
    }
    assert!(rig.plant.advance(Duration::MAX, rig.now).is_err());
    assert_eq!(total(&mut rig), 7.1);
}

#[test]
fn a_set_with_one_bad_value_changes_nothing() {
    let mut rig = Rig::device("hemf", "flow = 36");
    let error = rig.plant.set("it", &[("flow", 1.into()), ("size", 99.into())], true, rig.now).unwrap_err();
    assert!(error.to_string().contains("`size` cannot be 99"), "{error}");
    assert_eq!(rig.plant.value("it", "inputs.flow", rig.now).unwrap(), Value::Number(36.0));
}
