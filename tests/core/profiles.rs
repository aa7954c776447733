//! Profiles with no model: types, orders and quirks.

use phantombus::{Power, Value};

use crate::rig::*;

fn one(keys: &str) -> Rig {
    Rig::profile(&format!("point = [{{ name = 'a', table = 'holding', address = 0, {keys} }}]"))
}

#[test]
fn every_type_is_encoded_and_decoded() {
    let cases: [(&str, Value, &str); 12] = [
        ("type = 'bool'", true.into(), "0001"),
        ("type = 'u16', scale = 0.1", 23.5.into(), "00EB"),
        ("type = 'i16'", (-2).into(), "FFFE"),
        ("type = 'u32'", 0x1122_3344.into(), "11223344"),
        ("type = 'i32', scale = 0.001", (-1.5).into(), "FFFFFA24"),
        ("type = 'u64'", u64::MAX.into(), "FFFFFFFFFFFFFFFF"),
        ("type = 'i64'", (i64::MIN + 1).into(), "8000000000000001"),
        ("type = 'f32'", 0.1.into(), "3DCCCCCD"),
        ("type = 'f64'", (-2.5).into(), "C004000000000000"),
        ("type = 'string', registers = 3", "°C".into(), "B043 0000 0000"),
        ("type = 'bytes', registers = 1", "AB 00".into(), "AB00"),
        ("choices = { 3 = 'slow', 0x10 = 'fast' }", "fast".into(), "0010"),
    ];
    for (keys, value, bytes) in cases {
        let mut rig = one(keys);
        rig.set("a", value.clone());
        assert_eq!(rig.bytes(3, 0, hex(bytes).len() as u16 / 2), hex(bytes), "with {keys}");
        assert_eq!(rig.plant.value("it", "a", rig.now).unwrap(), value);
    }
}

#[test]
fn the_four_byte_orders_hold_both_ways() {
    let orders = [
        ("ABCD", "0102 0304 0506 0708"),
        ("CDAB", "0708 0506 0304 0102"),
        ("BADC", "0201 0403 0605 0807"),
        ("DCBA", "0807 0605 0403 0201"),
    ];
    for (order, bytes) in orders {
        let mut rig = one(&format!("type = 'u64', order = '{order}'"));
        rig.expect(&format!("10 0000 0004 08 {bytes}"), "10 0000 0004");
        assert_eq!(rig.plant.value("it", "a", rig.now).unwrap(), 0x0102_0304_0506_0708_u64.into());
        assert_eq!(rig.bytes(3, 1, 2), hex(bytes)[2..6]);
    }
}

fn quirky(on: &str) -> Rig {
    Rig::profile(&format!(
        "point = [
           {{ name = 'long', table = 'holding', address = 0, type = 'u32', default = 0x11223344 }},
           {{ name = 'small', table = 'holding', address = 2, max = 9 }},
           {{ name = 'fixed', table = 'holding', address = 3, access = 'r', default = 5 }},
         ]
         protocol.on = {{ {on} }}"
    ))
}

#[test]
fn by_default_halves_are_served_and_a_refused_write_applies_nothing() {
    let mut rig = quirky("");
    rig.write(1, 0xAAAA);
    rig.expect("03 0001 0001", "03 02 AAAA");
    rig.expect("10 0000 0003 06 0000 0000 000A", "90 03");
    rig.expect("10 0002 0002 04 0001 0001", "90 02");
    rig.expect("03 0003 0002", "83 02");
    rig.expect("03 0000 0004", "03 08 1122 AAAA 0000 0005");
}

#[test]
fn quirks_choose_the_exception() {
    let mut rig = quirky(
        "read_starts_inside = 2, read_ends_inside = 3, write_ends_inside = 4, overrun = 3, bad_quantity = 9",
    );
    rig.expect("03 0001 0002", "83 02");
    rig.expect("03 0000 0001", "83 03");
    rig.expect("06 0000 0001", "86 04");
    rig.expect("03 0003 0002", "83 03");
    rig.expect("03 0004 0001", "83 02");
    rig.expect("03 0000 0000", "83 09");
}

#[test]
fn or_leave_out_only_the_part_at_fault() {
    let mut rig = quirky(
        "write_starts_inside = 'ignore', read_only = 'ignore', bad_value = 'ignore', overrun = 'ignore', unmapped = 'ignore'",
    );
    rig.expect("10 0001 0004 08 0000 0007 0001 0001", "10 0001 0004");
    rig.write(2, 10);
    rig.expect("03 0000 0005", "03 0A 1122 3344 0007 0005 0000");
    rig.expect("03 0100 0001", "03 02 0000");
}

#[test]
fn a_limit_admits_itself() {
    let mut rig = one("type = 'f32', min = 0.1, max = 0.7");
    rig.expect("10 0000 0002 04 3DCCCCCD", "10 0000 0002");
    rig.expect("10 0000 0002 04 3F333333", "10 0000 0002");
    rig.expect("10 0000 0002 04 3F333334", "90 03");
    rig.expect("10 0000 0002 04 7FC00000", "90 03");
    one("scale = 0.1, max = 0.3").write(0, 3);
}

#[test]
fn a_power_cycle_loses_only_what_is_volatile() {
    let mut rig = Rig::profile(
        "point = [
           { name = 'kept', table = 'holding', address = 0 },
           { name = 'lost', table = 'holding', address = 1, default = 3, volatile = true },
         ]",
    );
    rig.expect("10 0000 0002 04 0007 0007", "10 0000 0002");
    rig.power(Power::On);
    rig.expect("03 0000 0002", "03 04 0007 0007");
    rig.power(Power::Cycle);
    rig.expect("03 0000 0002", "03 04 0007 0003");
}

#[test]
fn a_point_can_hold_the_unit_with_no_model() {
    let mut rig = one("min = 1, max = 247, controls = 'unit'");
    rig.write(0, 9);
    rig.unit = 9;
    rig.expect("03 0000 0001", "03 02 0009");
}

#[test]
fn a_profile_can_extend_an_instrument() {
    let mut rig = Rig::profile(
        "extends = 'hemf'
         point = [{ name = 'flow', table = 'input', address = 0, type = 'i16', scale = 0.1 }]
         defaults = { flow = 12.5 }",
    );
    rig.expect("04 0000 0001", "04 02 007D");
}

#[test]
fn a_group_repeats_and_a_point_may_need_an_option() {
    let mut rig = Rig::profile(
        "option = [{ name = 'zones', type = 'u16', default = 2 }]
         [[group]]
         table = 'holding'
         starts = [10, 20, 99]
         needs = { zones = '{n}' }
         point = [{ address = 1, name = 'zone_{n}', default = 7 }]",
    );
    rig.set("zone_2", 5);
    assert_eq!([rig.word(3, 11), rig.word(3, 21)], [7, 5]);
    rig.expect("03 0064 0001", "83 02");
    rig.set("zones", 3);
    assert_eq!(rig.word(3, 100), 7);
}
