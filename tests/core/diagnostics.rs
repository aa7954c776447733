//! Functions 08, 0B and 0C (Application Protocol §6.8 to §6.10; Serial Line §6.1).

use phantombus::Power;

use crate::rig::*;

fn blank() -> Rig {
    Rig::device("blank", "")
}

#[test]
fn loops_back_any_number_of_words() {
    let mut rig = blank();
    rig.echoes("08 0000 A537");
    rig.echoes("08 0000 0102 0304 0506 0708");
    assert_eq!(
        rig.send(&rtu("01 08 0000 1111 2222")),
        rtu("01 08 0000 1111 2222"),
        "without waiting for silence"
    );
}

#[test]
fn refuses_reserved_sub_functions_and_wrong_data() {
    let mut rig = blank();
    rig.expect("08 0002 0000", "08 0002 0000");
    for sub in ["0005", "0009", "0013", "0015", "0100"] {
        rig.expect(&format!("08 {sub} 0000"), "88 01");
    }
    for sub in ["0001", "0002", "0003", "0004", "000A", "000B", "0012", "0014"] {
        rig.expect(&format!("08 {sub} 1234"), "88 03");
    }
}

#[test]
fn the_counters_count_what_went_by() {
    let mut rig = blank();
    rig.echoes("08 000A 0000");
    rig.expect("03 0000 0001", "03 02 0000");
    rig.expect("03 0000 0000", "83 03");
    rig.send(&rtu("09 03 0000 0001"));
    rig.send(&rtu("09 03 02 1234"));
    rig.send(&rtu("00 06 0000 0001"));
    rig.send(&hex("01 03 0000 0001 0000  01 03 0000 0001 FFFF"));
    // Five intact frames, and this request.
    rig.expect("08 000B 0000", "08 000B 0006");
    rig.expect("08 000C 0000", "08 000C 0002");
    rig.expect("08 000D 0000", "08 000D 0001");
    // Two reads, the broadcast, and four of these requests.
    rig.expect("08 000E 0000", "08 000E 0007");
    rig.expect("08 000F 0000", "08 000F 0001");
    rig.expect("08 0010 0000", "08 0010 0000");
    rig.echoes("08 000A 0000");
    rig.expect("08 000B 0000", "08 000B 0001");
    rig.expect("08 000C 0000", "08 000C 0000");
}

#[test]
fn counts_busy_and_negative_replies() {
    let mut rig = Rig::profile(
        "point = [{ name = 'a', table = 'holding', address = 0, max = 1 }]
         protocol = { functions = [3, 6, 8], on = { unmapped = 7, bad_value = 6 } }",
    );
    rig.expect("03 0001 0001", "83 07");
    rig.expect("06 0000 0002", "86 06");
    rig.expect("06 0000 0002", "86 06");
    rig.expect("08 0010 0000", "08 0010 0001");
    rig.expect("08 0011 0000", "08 0011 0002");
}

#[test]
fn counts_and_clears_overruns() {
    let mut rig = blank();
    rig.send(&[0xFF; 600]);
    rig.expect("08 0012 0000", "08 0012 0001");
    rig.echoes("08 0014 0000");
    rig.expect("08 0012 0000", "08 0012 0000");
}

#[test]
fn in_listen_only_mode_nothing_is_answered_or_done_until_a_restart() {
    let mut rig = blank();
    rig.expect("08 0004 0000", "");
    rig.expect("06 0000 0007", "");
    rig.expect("08 0000 1234", "");
    rig.expect("41", "");
    rig.expect("08 0001 0000", "");
    rig.expect("03 0000 0001", "03 02 0000");
    rig.expect("08 000B 0000", "08 000B 0002");
    rig.echoes("08 0001 FF00");
}

#[test]
fn a_power_cycle_ends_listen_only_mode_and_clears_the_counters() {
    let mut rig = blank();
    rig.expect("08 0004 0000", "");
    rig.power(Power::Cycle);
    rig.expect("08 000B 0000", "08 000B 0001");
}

#[test]
fn the_event_counter_leaves_out_exceptions_and_itself() {
    let mut rig = blank();
    rig.expect("0B", "0B 0000 0000");
    rig.write(0, 1);
    rig.expect("03 0000 0001", "03 02 0001");
    rig.expect("03 0000 0000", "83 03");
    rig.expect("0B", "0B 0000 0002");
    rig.echoes("08 000A 0000");
    rig.expect("0B", "0B 0000 0000");
}

#[test]
fn the_event_log_lists_the_newest_first() {
    let mut rig = blank();
    rig.write(0, 1);
    rig.expect("03 0000 0000", "83 03");
    rig.send(&rtu("00 06 0000 0002"));
    rig.send(&hex("01 03 0000 0001 0000"));
    // Received; a bad frame; done, broadcast received; exception sent, received; sent, received.
    rig.expect("0C", "0C 0E 0000 0002 0004 80 82 40 C0 41 80 40 80");
    (0..40).for_each(|_| rig.write(0, 1));
    assert_eq!(rig.ask(&[0x0C]).len(), 8 + 64);
    rig.echoes("08 0001 FF00");
    rig.expect("0C", "0C 09 0000 0000 0001 80 40 00");
}

#[test]
fn the_event_log_marks_listen_only_mode() {
    let mut rig = blank();
    rig.expect("08 0004 0000", "");
    rig.expect("08 0001 0000", "");
    rig.expect("0C", "0C 0D 0000 0000 0001 80 40 00 A0 60 04 80");
}

#[test]
fn the_ascii_delimiter_can_be_changed() {
    let mut rig = Rig::new("device = [{ profile = 'blank' }]", ASCII);
    assert_eq!(rig.send(&ascii("01 08 0003 2100")), ascii("01 08 0003 2100"));
    assert_eq!(rig.send(b":0107F8\r\n"), SILENCE);
    assert_eq!(rig.send(b":0107F8\r!"), b":010700F8\r\n");
}
