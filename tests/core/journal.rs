//! The journal, in the words of the log.

use crate::rig::*;

#[test]
fn an_exchange_is_told_in_point_names_with_both_kinds_of_address() {
    let mut rig = Rig::new(
        "clock.start = 2024-05-01T08:00:00\ndevice = [{ name = 'inlet', profile = 'hemf', set = { flow = 36 } }]",
        RTU,
    );
    rig.advance(1.5);
    rig.bytes(4, 0x1010, 5);
    rig.write(6, 0);
    rig.expect("04 0000 0001", "84 02");
    rig.unit = 7;
    rig.expect("03 0000 0001", "");
    let expected = [
        "unit 1 inlet: 04 read input registers 4112-4116 (no. 34113): flow=36 velocity=1.273 percent(part) [half_value]",
        "unit 1 inlet: 06 write register 6: flow_unit=L/s -> ignored: flow_unit is locked until the password is written [ignored_write]",
        "unit 1 inlet: 04 read input registers 0 (no. 30001) -> exception 02 (illegal data address): there is no point at address 0 [wrong_function]",
        "unit 7: 03 read holding registers 0 -> no reply: no simulated device has this unit [absent_unit]",
    ];
    assert_eq!(rig.log(), expected.map(|line| format!("08:00:01.500 field master {line}")));
    assert_eq!(
        rig.plant.journal(0).map(|record| record.is_trouble()).collect::<Vec<_>>(),
        [false, true, true, true]
    );
}

#[test]
fn the_journal_keeps_the_newest_ten_thousand() {
    let mut rig = Rig::device("blank", "");
    rig.send(&rtu("01 07").repeat(10_050));
    assert_eq!(rig.plant.journal(0).next().unwrap().sequence(), 50);
    assert_eq!(rig.plant.journal(10_048).count(), 2);
}

#[test]
fn text_from_the_wire_cannot_forge_a_line() {
    let mut rig = Rig::profile(
        "point = [{ name = 'tag', table = 'holding', address = 0, type = 'string', registers = 2 }]",
    );
    rig.expect("10 0000 0002 04 41 0A 1B 42", "10 0000 0002");
    rig.assert_logged(r"tag=A\n\u{1b}B");
}
