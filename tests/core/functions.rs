//! Each function against the examples and state diagrams of Application Protocol V1.1b3 §6.

use phantombus::Value;

use crate::rig::*;

/// The bits of `bytes`, lowest first, as a list.
fn bits(bytes: &str) -> Value {
    hex(bytes)
        .iter()
        .flat_map(|byte| (0..8).map(move |bit| Value::Bool(byte >> bit & 1 == 1)))
        .collect::<Vec<_>>()
        .into()
}

fn blank() -> Rig {
    Rig::device("blank", "")
}

#[test]
fn reads_coils_and_discrete_inputs_from_the_lowest_bit_up() {
    let mut rig = blank();
    rig.set("coil[19]", bits("CD 6B FD"));
    rig.expect("01 0013 0013", "01 03 CD 6B 05");
    rig.set("discrete[196]", bits("AC DB F5"));
    rig.expect("02 00C4 0016", "02 03 AC DB 35");
}

#[test]
fn reads_registers() {
    let mut rig = Rig::device("blank", "'holding[107]' = [555, 0, 100], 'input[8]' = 10");
    rig.expect("03 006B 0003", "03 06 022B 0000 0064");
    rig.expect("04 0008 0001", "04 02 000A");
}

#[test]
fn writes_coils() {
    let mut rig = blank();
    rig.echoes("05 00AC FF00");
    rig.expect("01 00AB 0003", "01 01 02");
    rig.echoes("05 00AC 0000");
    rig.expect("01 00AB 0003", "01 01 00");
    rig.expect("05 00AC 0001", "85 03");
    rig.expect("0F 0013 000A 02 CD 01", "0F 0013 000A");
    rig.expect("01 0013 0010", "01 02 CD 01");
}

#[test]
fn the_padding_of_a_coil_write_is_not_written() {
    let mut rig = blank();
    rig.expect("0F 0000 0003 01 FF", "0F 0000 0003");
    rig.expect("01 0000 0008", "01 01 07");
}

#[test]
fn writes_registers() {
    let mut rig = blank();
    rig.echoes("06 0000 0003");
    rig.expect("10 0001 0002 04 000A 0102", "10 0001 0002");
    rig.expect("03 0000 0004", "03 08 0003 000A 0102 0000");
    rig.expect("04 0000 0001", "04 02 0000");
}

#[test]
fn the_exception_status_is_the_first_eight_coils() {
    let mut rig = blank();
    rig.set("coil", bits("6D FF"));
    rig.expect("07", "07 6D");
}

#[test]
fn reports_its_server_id_and_that_it_runs() {
    blank().expect("11", "11 02 01 FF");
}

#[test]
fn writes_and_reads_file_records() {
    let mut rig = blank();
    rig.echoes("15 0D 06 0004 0007 0003 06AF 04BE 100D");
    rig.echoes("15 16 06 0004 0001 0002 0DFE 0020 06 0003 0009 0002 33CD 0040");
    rig.expect("14 0E 06 0004 0001 0002 06 0003 0009 0002", "14 0C 05 06 0DFE 0020 05 06 33CD 0040");
    rig.expect("14 07 06 0004 0006 0003", "14 08 07 06 0000 06AF 04BE");
}

#[test]
fn refuses_file_records_that_do_not_exist() {
    let mut rig = blank();
    rig.expect("14 07 06 0001 270F 0001", "14 04 03 06 0000");
    for request in [
        "05 0001 0000 0001",
        "06 0000 0000 0001",
        "06 000B 0000 0001",
        "06 0001 270F 0002",
        "06 0001 FFFF 0002",
    ] {
        rig.expect(&format!("14 07 {request}"), "94 02");
    }
    rig.expect("14 06 06 0001 0000 00", "94 03");
    rig.expect("14 07 06 0001 0000 007D", "94 03");
    rig.expect("15 09 06 0001 0000 0002 1234", "95 03");
    rig.expect("15 12 06 0001 0000 0001 1234 06 0000 0000 0001 1234", "95 02");
    rig.expect("14 07 06 0001 0000 0001", "14 04 03 06 0000");
}

#[test]
fn masks_a_register() {
    let mut rig = Rig::device("blank", "'holding[4]' = 0x12");
    rig.echoes("16 0004 00F2 0025");
    rig.expect("03 0004 0001", "03 02 0017");
}

#[test]
fn a_read_and_write_writes_first() {
    let mut rig = Rig::device("blank", "'holding[3]' = [0xFE, 0x0ACD, 1, 3, 0x0D, 0xFF]");
    rig.expect("17 0003 0006 000E 0003 06 00FF 00FF 00FF", "17 0C 00FE 0ACD 0001 0003 000D 00FF");
    rig.expect("17 000D 0002 000E 0001 02 1234", "17 04 0000 1234");
    rig.expect("17 FFFF 0002 000E 0001 02 5678", "97 02");
    rig.expect("03 000E 0001", "03 02 1234");
}

#[test]
fn reads_a_fifo_queue_without_emptying_it() {
    let mut rig = Rig::device("blank", "'holding[1246]' = [2, 440, 4740]");
    rig.expect("18 04DE", "18 0006 0002 01B8 1284");
    rig.expect("18 04DE", "18 0006 0002 01B8 1284");
    rig.expect("18 0000", "18 0002 0000");
    rig.write(0, 31);
    assert_eq!(rig.ask(&hex("18 0000")).len(), 5 + 62);
    rig.write(0, 32);
    rig.expect("18 0000", "98 03");
}

const IDENTIFIED: &str = r#"
    point = [{ name = "a", table = "holding", address = 0 }]
    protocol.functions = [0x2B]
    [identity]
    vendor = "Co"
    product_code = "XX"
    revision = "V2"
    model_name = "M"
"#;

#[test]
fn identifies_itself_by_category_or_by_object() {
    let mut rig = Rig::profile(IDENTIFIED);
    rig.expect("2B 0E 01 00", "2B 0E 01 82 00 00 03 00 02 436F 01 02 5858 02 02 5632");
    rig.expect("2B 0E 02 02", "2B 0E 02 82 00 00 02 02 02 5632 05 01 4D");
    rig.expect("2B 0E 01 05", "2B 0E 01 82 00 00 03 00 02 436F 01 02 5858 02 02 5632");
    rig.expect("2B 0E 04 05", "2B 0E 04 82 00 00 01 05 01 4D");
    rig.expect("2B 0E 04 03", "AB 02");
    rig.expect("2B 0E 05 00", "AB 03");
    rig.expect("2B 0D 01 00", "AB 01");
}

#[test]
fn a_long_identification_takes_several_requests() {
    let long = "x".repeat(200);
    let mut rig = Rig::profile(&format!("{IDENTIFIED}\nobjects = {{ 128 = '{long}', 129 = '{long}' }}"));
    assert_eq!(rig.ask(&hex("2B 0E 03 00"))[..7], hex("2B 0E 03 83 FF 81 05"));
    assert_eq!(rig.ask(&hex("2B 0E 03 81"))[..9], hex("2B 0E 03 83 00 00 01 81 C8"));
}

#[test]
fn quantities_stop_at_the_limits_of_the_specification() {
    let mut rig = blank();
    for (function, limit, bytes) in [(1, 2000, 250), (2, 2000, 250), (3, 125, 250), (4, 125, 250)] {
        assert_eq!(rig.bytes(function, 0, limit).len(), bytes);
        rig.expect(&format!("{function:02X} 0000 {:04X}", limit + 1), &format!("8{function} 03"));
        rig.expect(&format!("{function:02X} 0000 0000"), &format!("8{function} 03"));
    }
    let zeros = |bytes: usize| format!("{bytes:02X} {}", "00".repeat(bytes));
    rig.expect(&format!("0F 0000 07B0 {}", zeros(246)), "0F 0000 07B0");
    rig.expect(&format!("0F 0000 07B1 {}", zeros(247)), "8F 03");
    rig.expect(&format!("10 0000 007B {}", zeros(246)), "10 0000 007B");
    rig.expect(&format!("10 0000 007C {}", zeros(248)), "90 03");
    rig.expect(&format!("17 0000 0001 0000 0079 {}", zeros(242)), "17 02 0000");
    rig.expect(&format!("17 0000 0001 0000 007A {}", zeros(244)), "97 03");
    rig.expect(&format!("17 0000 007E 0000 0001 {}", zeros(2)), "97 03");
    rig.expect("10 0000 0000 00", "90 03");
    rig.expect("10 0000 0002 02 0000", "90 03");
    rig.expect("0F 0000 0009 01 00", "8F 03");
}

#[test]
fn the_last_address_exists_and_nothing_wraps_past_it() {
    let mut rig = blank();
    rig.echoes("06 FFFF 1234");
    rig.expect("03 FFFF 0001", "03 02 1234");
    rig.expect("03 FFFF 0002", "83 02");
    rig.expect("01 FFFF 0002", "81 02");
    rig.expect("10 FFFF 0002 04 0001 0002", "90 02");
    rig.expect("03 FFFF 0001", "03 02 1234");
}

#[test]
fn checks_function_then_quantity_then_address_then_its_own_state() {
    let mut rig = Rig::device("pce28", "hardware_failure = true");
    rig.expect("04 FFFF 0000", "84 01");
    rig.expect("03 FFFF 0000", "83 03");
    rig.expect("03 FFFF 0001", "83 02");
    rig.expect("03 0000 0001", "83 04");
}

#[test]
fn an_unknown_function_gets_exception_01_whatever_its_length() {
    let mut rig = blank();
    rig.expect("41", "C1 01");
    rig.expect("09 0000 0001", "89 01");
    rig.expect("64 01 02 03 04 05 06 07 08 09", "E4 01");
    rig.expect("00", "80 01");
}

#[test]
fn a_request_of_the_wrong_length_gets_exception_03() {
    let mut rig = blank();
    rig.expect("03 0000 00", "83 03");
    rig.expect("06 0000 0001 55", "86 03");
}
