//! §1.3.1 to §1.3.5 and §1.3.6.2.

use phantombus::Power;

use super::*;

/// The first and last register of each area of §1.3.4.
const AREAS: [(u16, u16); 22] = [
    (106, 106),
    (200, 200),
    (2000, 2010),
    (4000, 4030),
    (5000, 5036),
    (5100, 5132),
    (5200, 5218),
    (5300, 5344),
    (5360, 5362),
    (5400, 5416),
    (5450, 5456),
    (5500, 5506),
    (5550, 5560),
    (5600, 5626),
    (5650, 5668),
    (5700, 5720),
    (5800, 5800),
    (5850, 5862),
    (7000, 7030),
    (8000, 8032),
    (9000, 9032),
    (11000, 11014),
];

#[test]
fn every_area_reads_whole_and_has_the_exceptions_of_section_1_3_3() {
    let mut pem = pem("");
    for (first, last) in AREAS {
        let (address, count) = (first - 1, last - first + 2);
        pem.bytes(3, address, count);
        for (address, count, code) in [
            (address - 2, 4, 2),
            (address + count, 2, 2),
            (address + 1, 2, 2),
            (address, count - 1, 3),
            (address, count + 2, 3),
        ] {
            pem.expect(&format!("03 {address:04X} {count:04X}"), &format!("83 0{code}"));
        }
    }
    assert_eq!(pem.bytes(1, 999, 62).len(), 8);
    pem.expect("01 03E6 0002", "81 02");
    pem.expect("01 03E7 003F", "81 03");
    pem.expect("05 0425 FF00", "85 02");
    pem.expect("10 13EC 0002 04 00000000", "90 02");
    pem.expect("10 13EB 0001 02 0000", "90 03");
    for function in [2, 4, 6] {
        pem.expect(&format!("0{function} 13EB 0002"), &format!("8{function} 01"));
    }
    pem.expect("0F 03E7 0001 01 01", "8F 01");
}

#[test]
fn exactly_the_manuals_registers_and_coils_are_read_only() {
    let mut pem = pem("");
    pem.advance(600.0);
    let read_only = |register| {
        matches!(register, ..5100 | 5324 | 5328 | 5416 | 5504 | 5506 | 5600 | 5604 | 5606 | 5610..=5616 | 5620 | 5650..=5654)
            || matches!(register, 5710 | 5718 | 5800..=7030 | 8002..=8032 | 9002..=9032 | 11010..)
    };
    for register in AREAS.into_iter().flat_map(|(first, last)| (first..=last).step_by(2)) {
        let value = pem.int(register);
        assert_eq!(
            pem.write_longs(register - 1, &[value]),
            if read_only(register) { 2 } else { 0 },
            "for {register}"
        );
    }
    for coil in (1000..=1061).filter(|&coil| coil != 1009) {
        let request = format!("05 {:04X} 0000", coil - 1);
        pem.expect(
            &request,
            if matches!(coil, 1028 | 1041 | 1043 | 1044 | 1046..=1049) { "85 02" } else { &request },
        );
    }
}

#[test]
fn whole_numbers_keep_to_their_limits() {
    let limits = [
        (5104, 0, 999_999_999),
        (5108, 0, 17),
        (5110, 0, 71),
        (5112, 0, 7),
        (5118, 0, 1),
        (5120, 0, 1),
        (5122, 0, 1),
        (5124, 0, 2),
        (5126, 0, 120),
        (5128, 0, 1),
        (5132, 1, 10),
        (5202, 0, 16),
        (5202, 27, 52),
        (5204, 0, 1),
        (5206, 0, 0x1FFF),
        (5300, 0, 2),
        (5302, 0, 2),
        (5310, 0, 1),
        (5312, 0, 10_000),
        (5314, 0, 1),
        (5318, 2, 4),
        (5326, 0, 1),
        (5330, 0, 12),
        (5332, 0, 12),
        (5338, 0, 3600),
        (5340, 0, 3600),
        (5342, 0, 1),
        (5344, 0, 1),
        (5360, 0, 1),
        (5362, 0, 3600),
        (5400, 0, 1),
        (5402, 0, 60),
        (5406, 0, 60),
        (5410, 0, 60),
        (5414, 0, 60),
        (5500, 0, 0x3FFF),
        (5502, 10, 1440),
        (5550, 0, 23),
        (5552, 0, 59),
        (5554, 0, 59),
        (5556, 10, 99),
        (5558, 1, 12),
        (5560, 1, 31),
        (5602, 1, 60),
        (5608, 0, 65_535),
        (5656, 0, 1),
        (5658, 0, 2),
        (5702, 0, 1),
        (5704, 0, 499),
        (5714, 0, 1),
        (5716, 0, 1),
    ];
    let mut pem = pem("");
    for (register, min, max) in limits {
        let replies = [min, max, u32::wrapping_sub(min, 1), max + 1]
            .map(|value| pem.write_longs(register - 1, &[value]));
        assert_eq!((replies, pem.int(register)), ([0, 0, 3, 3], max), "for {register}");
    }
    for (register, value) in [
        (5502, 15),
        (5100, 0x0A),
        (5200, 0x3100_0000),
        (5114, 0x4142_1F00),
        (5450, 0),
        (5450, 248),
        (5452, 6),
        (5454, 3),
        (5456, 4),
    ] {
        assert_eq!(pem.write_longs(register - 1, &[value]), 3, "for {register}");
    }
}

#[test]
fn floats_keep_to_their_limits() {
    let cases: [(&[u16], &[f32], &[f32]); 9] = [
        (
            &[5102, 5106, 5208, 5210, 5212, 5214, 5216, 5218, 5320, 5322, 5334, 5336],
            &[0.0, 1e-7, 9_999_999.0],
            &[-1.0, 9e-8, 1e7],
        ),
        (
            &[5304, 5306, 5316, 5622, 5624, 5660, 5662, 5664, 5666, 5668],
            &[0.0, -1e-7, -9_999_999.0],
            &[-9e-8, -1e7, 1e7],
        ),
        (&[5116], &[0.00001, 9_999_999.0], &[0.0, 1e7]),
        (&[5130], &[1.0, 10.0], &[0.0, 1.5, 11.0]),
        (&[5308], &[3.6, 23.0], &[3.5, 23.1]),
        (&[5618], &[-1e-7, 2.0], &[0.0, 1e7]),
        (&[5626], &[0.0, -0.1, 10.0], &[0.05, -10.5]),
        (&[5708], &[1.0, 2000.0], &[0.5, 2001.0]),
        (&[5720], &[-0.0001, 50.0], &[0.0, 0.00005]),
    ];
    let mut pem = pem("");
    for (registers, good, bad) in cases {
        for &register in registers {
            good.iter().for_each(|&value| pem.put_real(register, value));
            for value in bad.iter().chain(&[f32::NAN, f32::INFINITY]) {
                assert_eq!(pem.write_longs(register - 1, &[value.to_bits()]), 3, "for {value} in {register}");
            }
        }
    }
}

#[test]
fn a_refused_write_applies_nothing_and_06_is_only_for_correct_data() {
    let mut pem = pem("");
    assert_eq!(pem.write_longs(5107, &[5, 72]), 3);
    assert_eq!(pem.write_longs(5413, &[9, 0]), 2);
    pem.set("write_locked", true);
    assert_eq!([pem.write_longs(5107, &[18]), pem.write_longs(5107, &[5])], [3, 6]);
    pem.expect("05 03F7 FF00", "85 06");
    assert_eq!([pem.int(5108), pem.int(5414)], [0, 0]);
    pem.set("damaged", true);
    pem.expect("03 00C7 0002", "83 04");
}

#[test]
fn the_example_frames_of_sections_1_3_5_and_1_3_6() {
    let mut pem = pem("");
    pem.expect("03 0069 0002", "03 04 000007D0");
    pem.expect("03 00C7 0002", "03 04 11223344");
    pem.expect("10 13EB 0002 04 00000000", "10 13EB 0002");
    pem.expect("03 13EB 0002", "03 04 00000000");
    pem.expect("10 1643 0002 04 41200000", "10 1643 0002");
    pem.expect("03 1643 0002", "03 04 41200000");
    pem.expect("01 0403 0001", "01 01 00");
    for (address, reads) in [("03E7", "01"), ("041C", "00"), ("03F7", "00")] {
        pem.echoes(&format!("05 {address} FF00"));
        pem.expect(&format!("01 {address} 0001"), &format!("01 01 {reads}"));
    }
    pem.power(Power::Cycle);
    assert_eq!((pem.coil(1000), pem.real(5700)), (true, 4.0));
}

#[test]
fn the_codings_of_section_1_3_4() {
    let mut pem =
        pem("forward_total = 112.383, empty_pipe_limit = 150000000, loop_code = 15000, flow_digits = 150");
    for (register, bytes) in [(5104, "08F0D180"), (4006, "42E0C419"), (5608, "00003A98"), (11000, "00000096")]
    {
        assert_eq!(pem.bytes(3, register - 1, 2), hex(bytes));
    }
}

#[test]
fn the_byte_order_governs_reads_writes_and_text_at_once() {
    for (order, bytes) in (0..).zip(["44332211", "11223344", "33441122", "22114433"]) {
        let mut pem = pem("");
        pem.put(5456, order);
        pem.expect("03 00C7 0002", &format!("03 04 {bytes}"));
        pem.expect(&format!("10 13EF 0002 04 {bytes}"), "10 13EF 0002");
        let text: Vec<u8> = hex(bytes).iter().map(|byte| b"usr\0"[usize::from(byte / 0x11 - 1)]).collect();
        assert_eq!(pem.bytes(3, 5113, 2), text);
        pem.set("byte_order", 1);
        assert_eq!(pem.int(5104), 0x1122_3344);
    }
}

#[test]
fn new_line_settings_hold_only_after_the_reply() {
    let mut pem = pem("");
    pem.reconnect(PTY);
    assert_eq!(pem.write_longs(5449, &[17, 2, 2, 0]), 0);
    pem.expect("03 00C7 0002", "");
    pem.unit = 17;
    pem.expect("03 00C7 0002", "");
    pem.port.set_baud(19200);
    pem.expect("03 00C7 0002", "03 04 44332211");
}

#[test]
fn a_broadcast_restart_rescues_it_until_the_power_goes() {
    let mut pem = pem("address = 17, baud = 57600, format = '8N2'");
    pem.reconnect(PTY);
    for (baud, found) in [(9600, false), (57600, true)] {
        pem.port.set_baud(baud);
        assert_eq!(pem.send(&rtu("00 08 0001 0000")), SILENCE);
        pem.port.set_baud(9600);
        pem.expect("03 1549 0006", if found { "03 0C 00000011 00000004 00000002" } else { "" });
    }
    pem.put(5108, 5);
    pem.set("flow", 1);
    assert_eq!(pem.int(5108), 5);
    pem.power(Power::Cycle);
    pem.expect("03 1549 0002", "");
}

#[test]
fn a_restart_of_its_own_or_a_write_of_the_settings_ends_the_rescue() {
    for request in ["08 0001 0000", "10 154F 0002 04 00000001"] {
        let mut pem = pem("address = 17");
        pem.send(&rtu("00 08 0001 FF00"));
        assert_eq!(pem.ask(&hex(request)), hex(request)[..5]);
        pem.unit = 17;
        assert_eq!(pem.int(5450), 17);
    }
}

#[test]
fn no_other_broadcast_is_carried_out() {
    let mut pem = pem("");
    pem.send(&[rtu("00 10 13F3 0002 04 00000005"), rtu("00 05 03E7 FF00"), rtu("00 08 000A 0000")].concat());
    assert_eq!((pem.int(5108), pem.coil(1000)), (0, false));
    pem.expect("08 000F 0000", "08 000F 0003");
}

#[test]
fn modbus_can_be_switched_off_until_somebody_goes_to_the_keypad() {
    let mut pem = pem("");
    pem.switch(1009, false);
    pem.send(&rtu("00 08 0001 0000"));
    pem.power(Power::Cycle);
    pem.expect("03 00C7 0002", "");
    pem.set("modbus_enable", true);
    assert!(pem.coil(1009));
}

#[test]
fn function_08_counts_bad_crcs_and_other_units() {
    let mut pem = pem("");
    pem.echoes("08 0000 010203");
    pem.echoes("08 0001 FF00");
    pem.send(&[rtu("09 03 0000 0001"), hex("05 03 00C7 0002 0000")].concat());
    pem.set("write_locked", true);
    pem.expect("05 03E7 FF00", "85 06");
    for (sub, count) in (0x0B..).zip([3, 1, 1, 5, 0, 0, 1, 0]) {
        pem.expect(&format!("08 {sub:04X} 0000"), &format!("08 {sub:04X} {count:04X}"));
    }
    for sub in [2, 3, 4, 0x14] {
        pem.expect(&format!("08 {sub:04X} 0000"), "88 01");
    }
}

#[test]
fn it_identifies_itself() {
    let objects = b"\x00\x0DAplisens S.A.\x01\x08PEM-500 \x02\x0Av3.00.1009";
    assert_eq!(pem("").ask(&hex("2B 0E 01 00")), [&hex("2B 0E 01 81 00 00 03"), &objects[..]].concat());
}
