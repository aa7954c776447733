//! Each kind of fault on a real socket or pty, added over HTTP or from the scenario.

use std::io::{ErrorKind, Read, Write};
use std::net::TcpStream;

use serde_json::json;

use crate::fault_cases::{READ, REPLY, bits_apart, cases, plant};
use crate::harness::*;

const TCP: &str = "tcp://127.0.0.1:0";

fn faulty(keys: &str, endpoint: &str) -> (Running, TcpStream) {
    let plant = Running::scenario(&plant(keys, endpoint));
    let stream = plant.connect(0);
    (plant, stream)
}

fn rest(stream: &mut TcpStream) -> Result<Vec<u8>, ErrorKind> {
    let mut bytes = Vec::new();
    stream.read_to_end(&mut bytes).map(|_| bytes).map_err(|error| error.kind())
}

/// Sends all that it has to say, and returns all that comes back.
fn whole_talk(keys: &str, endpoint: &str, requests: &[u8]) -> Vec<u8> {
    let (_plant, mut stream) = faulty(keys, endpoint);
    stream.write_all(requests).unwrap();
    stream.shutdown(std::net::Shutdown::Write).unwrap();
    rest(&mut stream).unwrap()
}

#[test]
fn altered_replies() {
    for (keys, endpoint, request, reply) in cases() {
        assert_eq!(whole_talk(keys, endpoint, &request), reply, "for {keys}");
    }
    let serial = |keys| whole_talk(keys, "rtu+tcp://127.0.0.1:0", &rtu(READ));
    assert_eq!(bits_apart(&serial("kind = 'flip_bits', bits = 2"), &rtu(REPLY)), 2);
    let damaged = serial("kind = 'bad_crc'");
    assert!(damaged[..7] == hex(REPLY) && damaged != rtu(REPLY));
}

#[test]
fn which_of_two_requests_are_answered_and_in_what_order() {
    let cases: [(&str, &[u16]); 6] = [
        ("kind = 'silence', times = 1", &[2]),
        ("kind = 'delay', by = '300ms', times = 1", &[2, 1]),
        ("kind = 'merge'", &[1, 2]),
        ("kind = 'split', size = 1, gap = '1ms'", &[1, 2]),
        ("kind = 'warm_up', for = '1h'", &[]),
        ("kind = 'min_gap', gap = '1h'", &[1]),
    ];
    for (keys, ids) in cases {
        let expected: Vec<u8> = ids.iter().flat_map(|&id| mbap(id, REPLY)).collect();
        assert_eq!(whole_talk(keys, TCP, &[mbap(1, READ), mbap(2, READ)].concat()), expected, "for {keys}");
    }
}

#[test]
fn a_delayed_reply_holds_up_nobody() {
    let (plant, mut waiting) = faulty("kind = 'delay', by = '1h', times = 1", TCP);
    waiting.write_all(&mbap(1, READ)).unwrap();
    plant.await_log("[fault 1: delay]");
    exchange(&mut plant.connect(0), &mbap(2, READ), &mbap(2, REPLY));
}

#[test]
fn connections_end() {
    let cases = [
        ("kind = 'disconnect', sent = 2", Ok(hex("0001"))),
        ("kind = 'disconnect', reset = true", Err(ErrorKind::ConnectionReset)),
        ("kind = 'idle_close', after = '500ms'", Ok(mbap(1, REPLY))),
    ];
    for (keys, expected) in cases {
        let (_plant, mut stream) = faulty(keys, TCP);
        stream.write_all(&mbap(1, READ)).unwrap();
        assert_eq!(rest(&mut stream), expected, "for {keys}");
    }
    let (plant, mut oldest) = faulty("kind = 'connection_limit', max = 1, then = 'drop_oldest'", TCP);
    exchange(&mut oldest, &mbap(1, READ), &mbap(1, REPLY));
    exchange(&mut plant.connect(0), &mbap(1, READ), &mbap(1, REPLY));
    assert_eq!(rest(&mut oldest), Ok(vec![]));
}

#[test]
fn an_outage_refuses_until_it_is_removed() {
    let (plant, mut stream) = faulty("", TCP);
    exchange(&mut stream, &mbap(1, READ), &mbap(1, REPLY));
    let id = plant.ok("POST /faults", r#"{"kind": "outage"}"#)["id"].clone();
    assert_eq!(rest(&mut stream), Err(ErrorKind::ConnectionReset));
    assert_eq!(TcpStream::connect(plant.address(0)).unwrap_err().kind(), ErrorKind::ConnectionRefused);
    plant.ok(&format!("DELETE /faults/{id}"), "");
    exchange(&mut plant.connect(0), &mbap(1, READ), &mbap(1, REPLY));
}

#[cfg(target_os = "linux")]
#[test]
fn a_pty_chatters_and_its_link_vanishes() {
    let plant = Running::scenario(&plant("kind = 'outage', from = '1s', until = '2s'", "pty:link"));
    let linked =
        |_| (plant.ok("POST /clock/advance", r#"{"by": "1s"}"#), plant.folder.path().join("link").exists()).1;
    assert_eq!([1, 2].map(linked), [false, true]);
    let mut tty = crate::ports::Tty::open(plant.address(0));
    plant.ok("POST /faults", r#"{"kind": "chatter", "bytes": "FF 00", "period": "5ms"}"#);
    exchange(&mut tty, &[], &hex("FF00 FF00"));
}

#[test]
fn readings_drift_and_tear_and_faults_count_their_hits() {
    let plant = Running::device("hemf", &[TCP]);
    let (mut stream, read) = (plant.connect(0), mbap(1, "01 04 1010 0002"));
    plant.ok("POST /faults", r#"{"kind": "drift", "point": "flow", "per_hour": 28.25}"#);
    plant.ok("POST /clock/advance", r#"{"by": "1h"}"#);
    exchange(&mut stream, &read, &mbap(1, "01 04 04 42C8 8000"));
    assert_eq!(plant.ok("DELETE /faults", "")[0]["hits"], 1);

    plant.ok("POST /faults", r#"{"kind": "torn", "point": "flow"}"#);
    exchange(&mut stream, &read, &mbap(1, "01 04 04 4290 0000"));
    plant.ok("PATCH /devices/it/values?settle=true", r#"{"flow": {"signal": "constant", "value": 100.25}}"#);
    exchange(&mut stream, &read, &mbap(1, "01 04 04 4290 8000"));

    assert_eq!(plant.http("POST /faults", r#"{"kind": "bad_crc"}"#).0, 400);
    assert_eq!(plant.http("DELETE /faults/1", "").0, 404);
    assert_eq!(
        plant.http("PATCH /devices/it/values", r#"{"flow": {"signal": "csv", "file": "plant.toml"}}"#).0,
        400
    );
    assert_eq!(plant.ok("GET /faults", ""), json!([{ "id": 2, "hits": 2, "kind": "torn", "point": "flow" }]));
}
