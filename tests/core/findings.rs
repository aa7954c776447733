//! What a master is told about its mistakes, and that a correct one is told nothing.

use crate::fault_cases::cases;
use crate::rig::*;

fn found(rig: &Rig) -> Vec<(&'static str, u64)> {
    rig.plant.findings().iter().map(|finding| (finding.kind, finding.count)).collect()
}

#[test]
fn mistakes_in_a_request() {
    // The HEMF's flow is a float at input 4112, and its settings start at holding 0.
    let cases = [
        ("hemf", "01 04 1010 0001", "half_value", "its 2 registers from address 4112"),
        ("hemf", "01 04 1011 0001", "half_value", "part of flow"),
        ("hemf", "01 04 1011 0002", "off_by_one", "flow is at wire address 4112 (no. 34113)"),
        ("hemf", "01 04 100F 0002", "off_by_one", "wire address 4112"),
        ("hemf", "01 04 8541 0002", "register_number", "Take off 30001"),
        ("pce28", "01 03 9C52 0001", "register_number", "Take off 40001"),
        ("hemf", "01 03 1010 0002", "wrong_function", "Use function 4"),
        ("pce28", "01 04 0011 0001", "wrong_function", "Use function 3"),
        ("hemf", "09 04 1010 0002", "absent_unit", "this bus has 1"),
    ];
    for (profile, request, kind, words) in cases {
        let mut rig = Rig::device(profile, "");
        (0..3).for_each(|_| drop((rig.send(&rtu(request)), rig.wait(100.0))));
        assert_eq!(found(&rig), [(kind, 3)], "for {request}");
        assert!(rig.plant.findings()[0].to_string().contains(words), "{}", rig.plant.findings()[0]);
        rig.assert_logged(&format!("[{kind}]"));
    }
}

const SETTING: &str =
    "name = 'x'\npoint = [{ name = 'limit', table = 'holding', address = 0, type = 'u16', access = 'rw' },
    { name = 'command', table = 'holding', address = 1, type = 'u16', access = 'rw', volatile = true },
    { name = 'total', table = 'holding', address = 2, type = 'u32', access = 'rw' }]";

#[test]
fn mistakes_in_writes() {
    let mut rig = Rig::device("hemf", "");
    rig.write(6, 0);
    assert_eq!(found(&rig), [("ignored_write", 1)]);

    let mut rig = Rig::profile(SETTING);
    (0..20).for_each(|n| [(0, n), (1, 7)].into_iter().for_each(|(address, value)| rig.write(address, value)));
    assert_eq!(found(&rig), []);
    (0..6).for_each(|_| rig.write(0, 7));
    rig.ask(&hex("06 0003 0001"));
    assert_eq!(found(&rig), [("rewritten_setting", 2), ("half_value", 1)]);
}

#[test]
fn mistakes_on_the_line() {
    let mut rig =
        Rig::new("bus = [{ listen = 'pty:', timing = 'real' }]\ndevice = [{ profile = 'blank' }]", PTY);
    let read = rtu("01 03 0000 0001");
    for (request, pause) in [(&read, 5.0), (&read, 500.0), (&rtu("00 06 0000 0001"), 1.0), (&read, 500.0)] {
        rig.send(request);
        rig.wait(pause);
    }
    rig.port.set_baud(1200);
    rig.send(&read);
    assert_eq!(found(&rig), [("talks_over_reply", 1), ("too_soon_after_broadcast", 1), ("wrong_line", 1)]);
}

#[test]
fn a_connection_for_every_poll_but_not_many_at_once_or_long_ones() {
    let read = mbap(1, "01 03 0000 0001");
    for (polls, keep, expected) in
        [(1, false, vec![("connection_per_poll", 6)]), (2, false, vec![]), (1, true, vec![])]
    {
        let (mut rig, mut open) = (Rig::faulty("", TCP), Vec::new());
        for _ in 0..10 {
            (0..polls).for_each(|_| drop(rig.send(&read)));
            let next = rig.plant.connect("field", &TCP.parse().unwrap(), "master", rig.now).unwrap();
            open.extend(keep.then_some(std::mem::replace(&mut rig.port, next)));
        }
        assert_eq!(found(&rig), expected);
    }
}

/// It repeats a write, on a new connection, until it gets the right reply within its time-out.
#[test]
fn a_master_that_retries_and_reconnects_gets_none_under_any_fault() {
    let others = [
        "kind = 'silence', executed = true",
        "kind = 'delay', by = '700ms'",
        "kind = 'disconnect'",
        "kind = 'merge'",
        "kind = 'split', gap = '1s'",
        "kind = 'bad_crc'",
        "kind = 'chatter', bytes = 'FF', period = '400ms'",
    ];
    let faults = cases()
        .into_iter()
        .map(|(keys, ..)| keys)
        .filter(|keys| !keys.contains("stuck") && !keys.contains("transaction") && !keys.contains("length"));
    for (keys, reconnects) in faults.chain(others).flat_map(|keys| [(keys, false), (keys, true)]) {
        let (mut rig, write) = (
            Rig::new("bus = [{ listen = 'rtu+tcp://:0' }]\ndevice = [{ profile = 'ultra', unit = 1 }]", RTU),
            rtu("01 06 00D6 03E8"),
        );
        rig.plant.inject(keys, rig.now).unwrap();
        for _ in 0..12 {
            if [rig.send(&write), rig.wait(500.0)].concat() == write {
                break;
            }
            if reconnects || rig.port.is_finished() {
                rig.reconnect(RTU);
            }
        }
        assert_eq!(found(&rig), [], "under {keys}");
    }
}

#[test]
fn a_fault_excuses_only_what_it_could_cause() {
    let mut rig = Rig::new(
        "device = [{ name = 'it', profile = 'hemf', count = 2 }]\nfault = [{ kind = 'silence', device = 'it_2' }]",
        RTU,
    );
    rig.write(63, 19818);
    for _ in 0..5 {
        rig.write(7, 3);
        rig.send(&rtu("02 06 0007 0003"));
    }
    rig.send(&rtu("09 04 1010 0002"));
    assert_eq!(found(&rig), [("rewritten_setting", 1), ("absent_unit", 1)]);
    // Its master cannot know whether unit 2 has become unit 7.
    rig.send(&[rtu("02 06 0001 0007"), rtu("07 04 1010 0002")].concat());
    assert_eq!(found(&rig).len(), 2);
}
