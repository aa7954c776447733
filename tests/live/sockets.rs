//! The three TCP endpoints.

use std::io::{Read, Write};
use std::net::Shutdown;

use crate::harness::*;

#[test]
fn each_kind_of_socket_reaches_the_same_device() {
    let plant = Running::device("blank", &["tcp://127.0.0.1:0", "rtu+tcp://:0", "ascii+tcp://127.0.0.1:0"]);
    exchange(&mut plant.connect(0), &mbap(9, "01 06 0000 0007"), &mbap(9, "01 06 0000 0007"));
    exchange(&mut plant.connect(1), &rtu("01 03 0000 0001"), &rtu("01 03 02 0007"));
    exchange(&mut plant.connect(2), &ascii("01 03 0000 0001"), &ascii("01 03 02 0007"));
    plant.await_log("06 write register 0 (no. 40001): holding[0]=7");
}

#[test]
fn a_reply_arrives_in_one_piece_and_one_masters_fragment_does_not_disturb_another() {
    let plant = Running::device("blank", &["tcp://127.0.0.1:0"]);
    let (mut slow, mut other) = (plant.connect(0), plant.connect(0));
    let mut buffer = [0; 300];
    for byte in mbap(1, "01 03 0000 007D") {
        exchange(&mut other, &mbap(2, "01 07"), &mbap(2, "01 07 00"));
        slow.write_all(&[byte]).unwrap();
    }
    assert_eq!(slow.read(&mut buffer).unwrap(), 9 + 250);
}

#[test]
fn replies_under_real_timing_outlast_a_half_close() {
    let plant = Running::scenario(
        "bus = [{ listen = 'rtu+tcp://:0', timing = 'real' }]\ndevice = [{ profile = 'blank' }]",
    );
    let (mut stream, mut replies) = (plant.connect(0), Vec::new());
    stream.write_all(&rtu("01 07").repeat(3)).unwrap();
    stream.shutdown(Shutdown::Write).unwrap();
    stream.read_to_end(&mut replies).unwrap();
    assert_eq!(replies, rtu("01 07 00").repeat(3));
}

#[test]
fn serial_frames_on_an_mbap_port_end_the_connection_with_a_hint() {
    let plant = Running::device("blank", &["tcp://127.0.0.1:0"]);
    let (mut stream, mut replies) = (plant.connect(0), Vec::new());
    stream.write_all(&rtu("01 03 0000 0001")).unwrap();
    stream.read_to_end(&mut replies).unwrap();
    assert_eq!(replies, SILENCE);
    plant.await_log("needs an rtu+tcp://");
}

#[test]
fn every_bus_has_its_own_endpoints() {
    let plant = Running::scenario(
        "bus = [{ listen = 'tcp://:0' }, { name = 'roof', listen = 'tcp://:0' }]
         device = [{ profile = 'hemf', bus = 'field' }, { profile = 'pce28', bus = 'roof' }]",
    );
    let roof = plant.ready["buses"]["roof"][0].as_str().unwrap().trim_start_matches("tcp://");
    exchange(&mut plant.connect(0), &mbap(1, "01 04 1020 0001"), &mbap(1, "01 04 02 0005"));
    exchange(&mut connect(roof), &mbap(1, "01 04 1020 0001"), &mbap(1, "01 84 01"));
}
