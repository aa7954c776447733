//! Each kind of fault: the bytes and the instants.

use std::time::Duration;

use crate::fault_cases::{READ, REPLY, bits_apart, cases};
use crate::rig::*;

#[test]
fn altered_replies_leave_at_once_and_are_marked() {
    for (keys, endpoint, request, reply) in cases() {
        let mut rig = Rig::faulty(keys, endpoint);
        assert_eq!(rig.timed(&request), [(0, reply)], "for {keys}");
        rig.assert_logged(&format!("[fault 1: {}]", keys.split('\'').nth(1).unwrap()));
    }
}

#[test]
fn silence_and_exception_undo_nothing_and_do_nothing_unless_executed() {
    for (keys, reply, stored) in [
        ("kind = 'silence'", vec![], 1.0),
        ("kind = 'silence', executed = true", vec![], 9.0),
        ("kind = 'exception', code = 4", vec![(0, mbap(1, "01 86 04"))], 1.0),
    ] {
        let mut rig = Rig::faulty(keys, TCP);
        assert_eq!((rig.timed(&mbap(1, "01 06 0000 0009")), rig.number("holding[0]")), (reply, stored));
    }
}

#[test]
fn a_delayed_reply_is_overtaken_and_holds_its_old_values() {
    let mut rig = Rig::faulty("kind = 'delay', by = '1.5s', times = 1", TCP);
    assert_eq!(rig.send(&mbap(1, READ)), SILENCE);
    let write = mbap(2, "01 06 0000 0009");
    assert_eq!(rig.timed(&write), [(0, write), (1500, mbap(1, REPLY))]);
}

#[test]
fn jitter_spreads_over_its_range() {
    let mut rig = Rig::faulty("kind = 'delay', by = '1s', jitter = '200ms'", TCP);
    let delays: Vec<u128> = (0..100).map(|_| rig.timed(&mbap(1, READ))[0].0).collect();
    assert!(
        (1000..1020).contains(delays.iter().min().unwrap())
            && (1180..=1200).contains(delays.iter().max().unwrap())
    );
}

#[test]
fn merge_and_split() {
    let mut rig = Rig::faulty("kind = 'merge', times = 1", TCP);
    assert_eq!(rig.timed(&mbap(1, READ)), []);
    assert_eq!(rig.timed(&mbap(2, READ)), [(0, [mbap(1, REPLY), mbap(2, REPLY)].concat())]);

    let (mut rig, reply) =
        (Rig::faulty("kind = 'split', size = 4, gap = '30ms'; kind = 'delay', by = '5ms'", RTU), rtu(REPLY));
    assert_eq!(
        rig.timed(&rtu(READ)),
        [(5, reply[..4].into()), (35, reply[4..8].into()), (65, reply[8..].into())]
    );
}

#[test]
fn bad_checksums_and_flipped_bits() {
    let reply = Rig::faulty("kind = 'bad_crc'", RTU).send(&rtu(READ));
    assert!(reply[..7] == hex(REPLY) && reply.len() == 9 && reply != rtu(REPLY));
    let reply = Rig::faulty("kind = 'bad_crc'", ASCII).send(&ascii(READ));
    assert!(reply[..15] == ascii(REPLY)[..15] && reply.ends_with(b"\r\n") && reply != ascii(REPLY));
    let mut rig = Rig::faulty("kind = 'flip_bits', bits = 3", RTU);
    (0..50).for_each(|_| assert_eq!(bits_apart(&rig.send(&rtu(READ)), &rtu(REPLY)), 3));
}

#[test]
fn the_previous_transaction() {
    let mut rig = Rig::faulty("kind = 'wrong_transaction', to = 'previous', skip = 1", TCP);
    assert_eq!([40, 90].map(|id| rig.send(&mbap(id, READ))), [mbap(40, REPLY), mbap(40, REPLY)]);
}

#[test]
fn chatter_keeps_its_period() {
    let mut rig = Rig::faulty("kind = 'chatter', bytes = 'FF', period = '4s'", RTU);
    assert_eq!(rig.timed(&rtu(READ)), [(0, rtu(REPLY)), (4000, hex("FF")), (8000, hex("FF"))]);
}

#[test]
fn disconnect_cuts_the_reply() {
    for (keys, sent, reset) in [("", 0, false), (", sent = 5, reset = true", 5, true)] {
        let mut rig = Rig::faulty(&format!("kind = 'disconnect'{keys}"), TCP);
        assert_eq!(rig.send(&[mbap(1, READ), mbap(2, "01 06 0000 0009")].concat()), mbap(1, REPLY)[..sent]);
        assert_eq!(
            (rig.port.is_finished(), rig.port.is_reset(), rig.number("holding[0]")),
            (true, reset, 1.0)
        );
    }
}

#[test]
fn an_outage_drops_connections_and_mutes_a_pty_while_it_lasts() {
    let [mut socket, mut pty] =
        [TCP, PTY].map(|endpoint| Rig::faulty("kind = 'outage', from = '2s', until = '3s'", endpoint));
    socket.plant.set_speed(1.0, Duration::ZERO).unwrap();
    socket.send(&[]);
    assert_eq!([1999.0, 2.0].map(|time| (socket.wait(time), socket.port.is_finished()).1), [false, true]);
    assert_eq!(
        [1.0, 1.0, 1.0].map(|time| (pty.advance(time), pty.send(&rtu(READ))).1),
        [rtu(REPLY), vec![], rtu(REPLY)]
    );
}

#[test]
fn warm_up_counts_from_each_connection() {
    let mut rig = Rig::faulty("kind = 'warm_up', for = '2s'", TCP);
    for _ in 0..2 {
        assert_eq!(
            [1999.0, 1.0].map(|time| (rig.wait(time), rig.send(&mbap(1, READ))).1),
            [vec![], mbap(1, REPLY)]
        );
        rig.reconnect(TCP);
    }
}

#[test]
fn idle_close_counts_from_the_last_request() {
    let mut rig = Rig::faulty("kind = 'idle_close', after = '4s'", TCP);
    rig.wait(3000.0);
    rig.send(&mbap(1, READ));
    assert_eq!([3999.0, 1.0].map(|time| (rig.wait(time), rig.port.is_finished()).1), [false, true]);
}

#[test]
fn one_connection_too_many() {
    // Whether the first and the second are closed, and whether the second is answered.
    for (then, expected) in [
        ("refuse", [false, true, false]),
        ("ignore", [false, false, false]),
        ("drop_oldest", [true, false, true]),
    ] {
        let mut rig = Rig::faulty(&format!("kind = 'connection_limit', max = 1, then = '{then}'"), TCP);
        let second = rig.plant.connect("field", &TCP.parse().unwrap(), "second", rig.now).unwrap();
        let mut first = std::mem::replace(&mut rig.port, second);
        let answered = rig.send(&mbap(1, READ)) == mbap(1, REPLY);
        rig.plant.handle_timeout(&mut first, rig.now);
        assert_eq!([first.is_finished(), rig.port.is_finished(), answered], expected, "for {then}");
    }
}

#[test]
fn min_gap() {
    for (code, refusal) in [("", vec![]), (", code = 6", rtu("01 83 06"))] {
        let mut rig = Rig::faulty(&format!("kind = 'min_gap', gap = '100ms'{code}"), RTU);
        assert_eq!(
            [0.0, 99.0, 100.0].map(|time| (rig.wait(time), rig.send(&rtu(READ))).1),
            [rtu(REPLY), refusal, rtu(REPLY)]
        );
    }
}

fn meter(fault: &str) -> Rig {
    let mut rig = Rig::device("hemf", "flow = 36, forward_total = 65535");
    rig.plant.inject(fault, rig.now).unwrap();
    rig
}

#[test]
fn a_stuck_reading_hides_a_state_that_runs_on() {
    let mut rig = meter("kind = 'stuck', point = 'forward_total', from = '1h', until = '3h'");
    assert_eq!(
        [2.0, 1.0].map(|hours| (rig.advance(hours * 3600.0), rig.long(4, 4120)).1),
        [65535 + 36, 65535 + 108]
    );
}

#[test]
fn drift_grows_by_the_hour() {
    let mut rig = meter("kind = 'drift', point = 'flow', per_hour = -2, from = '1h'");
    assert_eq!([1.0, 1.5].map(|hours| (rig.advance(hours * 3600.0), rig.float(4, 4112)).1), [36.0, 33.0]);
}

#[test]
fn a_torn_value_has_its_first_word_from_the_read_before() {
    let mut rig = meter("kind = 'torn', point = 'flow'");
    assert_eq!(rig.long(4, 4112), 0x4210_0000);
    rig.settle("flow", 100.25);
    assert_eq!([rig.long(4, 4112), rig.long(4, 4112)], [0x4210_8000, 0x42C8_8000]);
}

#[test]
fn a_merged_reply_keeps_its_delay() {
    let mut rig = Rig::faulty("kind = 'merge', times = 1; kind = 'delay', by = '1s', times = 1", TCP);
    rig.send(&mbap(1, READ));
    assert_eq!(rig.timed(&mbap(2, READ)), [(1000, [mbap(1, REPLY), mbap(2, REPLY)].concat())]);
}
