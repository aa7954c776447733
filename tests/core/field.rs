//! Every built-in field case and process story shows what its name says.

use phantombus::Scenario;

use crate::rig::*;

/// The HEMF's factory flow of 72 m³/h.
const READ: &str = "01 04 1010 0002";
const FLOW: &str = "01 04 04 4290 0000";

fn case(name: &str, endpoint: &str) -> Rig {
    Rig::of(Scenario::open(name).unwrap(), endpoint)
}

#[test]
fn what_the_third_poll_gets() {
    let good = mbap(3, FLOW);
    let cases = [
        ("late-reply", vec![(2500, good.clone())]),
        ("swapped-transaction", vec![(0, mbap(0x0300, FLOW))]),
        ("long-reply", vec![(0, mbap(3, "01 04 0C 4290 0000 0000 0000 0000 0000"))]),
        ("exception-length", vec![(0, good.clone())]),
    ];
    for (name, expected) in cases {
        let mut rig = case(&format!("field/{name}"), TCP);
        rig.send(&[mbap(1, READ), mbap(2, READ)].concat());
        assert_eq!(rig.timed(&mbap(3, READ)), expected, "in {name}");
    }
    assert_eq!(
        case("field/exception-length", TCP).send(&mbap(1, "01 04 0000 0001")),
        hex("0001 0000 0004 01 84 02")
    );
}

#[test]
fn merged_and_split_replies() {
    let mut rig = case("field/merged-replies", TCP);
    assert_eq!(
        [1, 2, 3, 4].map(|id| rig.send(&mbap(id, READ)))[2..],
        [vec![], [mbap(3, FLOW), mbap(4, FLOW)].concat()]
    );
    let mut rig = case("field/split-reply", TCP);
    let [whole, pieces] =
        [1, 1].map(|id| rig.timed(&mbap(id, READ)).into_iter().map(|(_, bytes)| bytes).collect::<Vec<_>>());
    assert_eq!((pieces.len(), vec![pieces.concat()]), (3, whole));
}

#[test]
fn the_serial_cases() {
    assert_eq!(case("field/zero-padding", PTY).send(&rtu(READ)), [hex("00"), rtu(FLOW), hex("00")].concat());
    assert_eq!(case("field/adapter-echo", PTY).send(&rtu(READ)), [rtu(READ), rtu(FLOW)].concat());
    assert_eq!(case("field/heartbeat", RTU).timed(&rtu(READ))[..2], [(0, rtu(FLOW)), (1000, hex("FF"))]);
    let mut rig = case("field/late-reply-rtu", RTU);
    assert_eq!([0; 3].map(|_| rig.timed(&rtu(READ))[0].0), [0, 0, 450]);
}

#[test]
fn the_cases_about_pace() {
    let cases = [
        ("warm-up", 1900.0, vec![]),
        ("needs-a-pause", 90.0, vec![]),
        ("busy-bursts", 10.0, mbap(1, "01 84 06")),
    ];
    for (name, soon, early) in cases {
        let mut rig = case(&format!("field/{name}"), TCP);
        assert_eq!(
            [0.0, soon, 100.0].map(|time| (rig.wait(time), rig.send(&mbap(1, READ))).1)[1..],
            [early, mbap(1, FLOW)]
        );
    }
}

#[test]
fn the_cases_about_connections() {
    let mut rig = case("field/one-connection", TCP);
    rig.reconnect(TCP);
    assert_eq!((rig.timed(&mbap(1, READ)), rig.port.is_finished()), (vec![], false));

    let mut rig = case("field/idle-close", TCP);
    assert_eq!([3999.0, 1.0].map(|time| (rig.wait(time), rig.port.is_finished()).1), [false, true]);

    let mut rig = case("field/gateway-reboot", TCP);
    assert_eq!(
        [4.0, 1.0, 5.0].map(|time| (rig.advance(time), rig.reconnect(TCP), rig.port.is_finished()).2),
        [false, true, false]
    );
}

#[test]
fn totals_at_boot_and_a_dead_unit() {
    let mut rig = case("field/total-at-boot", RTU);
    let mut totals = |time| {
        [(1, time), (2, 0.0)].map(|(unit, time)| (rig.unit = unit, rig.advance(time), rig.long(4, 4120)).2)
    };
    assert_eq!([totals(0.0), totals(5.0), totals(55.0)], [[u32::MAX, 0], [12345; 2], [u32::MAX, 0]]);

    let mut rig = case("field/one-dead-unit", TCP);
    assert_eq!([1, 2, 3].map(|unit| rig.send(&mbap(1, &format!("0{unit} 04 1010 0002"))).len()), [13, 0, 13]);
}

#[test]
fn a_pipe_runs_empty_and_a_total_rolls_over() {
    let mut rig = case("process/empty-pipe", RTU);
    assert_eq!(
        [29.0, 2.0, 60.0].map(|time| (rig.advance(time), rig.float(4, 4112) > 0.0).1),
        [true, false, true]
    );

    let mut rig = case("process/rollover", RTU);
    let [before, after] = [19.0, 2.0].map(|time| {
        (rig.advance(time), rig.plant.value("fm300", "forward_total", rig.now).unwrap().as_f64().unwrap()).1
    });
    assert!(before > 4e8 && after < 20.0, "{before} and {after}");
}

#[test]
fn a_power_cut_leaves_a_gap_and_a_baud_rate_is_lost() {
    let mut rig = case("process/power-cut", RTU);
    let mut total_after = |minutes: f64| {
        (
            rig.advance(60.0 * minutes),
            rig.plant.value("pem500", "forward_total", rig.now).unwrap().as_f64().unwrap(),
        )
            .1
    };
    let [cut, restored, later] = [25.0, 17.0, 1.0].map(&mut total_after);
    assert!(cut > 15.0 && cut == restored && later > restored);

    let mut rig = case("process/lost-baud-rate", PTY);
    let probe = |unit| rtu(&format!("{unit:02X} 08 0000 1234"));
    assert_eq!(rig.send(&probe(5)), probe(5));
    rig.advance(10.0);
    assert_eq!([5, 77].map(|unit| rig.send(&probe(unit))), [SILENCE; 2]);
    rig.port.set_baud(38400);
    assert_eq!(rig.send(&probe(77)), probe(77));
}
