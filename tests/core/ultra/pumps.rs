//! Pump control.

use phantombus::Power;
use proptest::collection::vec;
use proptest::prelude::*;

use super::*;

/// Two pumps that start at 3 and 4 m and stop at 1 and 2 m.
fn station(function: u16, set: &str) -> Rig {
    let mut rig = ultra(&format!("level = 0.5, {set}"));
    for (relay, on, off) in [(210, 3000, 1000), (220, 4000, 2000)] {
        rig.program(relay + 1, &[function, 1, on, off]);
        rig.write(relay, 2);
    }
    rig
}

#[test]
fn the_five_duties() {
    let levels = [3.0, 4.0, 2.0, 1.0, 3.0, 4.0, 2.0, 1.0, 3.0];
    let duties = [
        (1, [1, 3, 1, 0, 1, 3, 1, 0, 1]),
        (2, [1, 2, 1, 0, 1, 2, 1, 0, 1]),
        (3, [1, 3, 1, 0, 2, 3, 2, 0, 1]),
        (4, [1, 2, 1, 0, 2, 1, 2, 0, 1]),
        (8, [1, 3, 2, 0, 1, 3, 2, 0, 1]),
    ];
    for (function, expected) in duties {
        let mut rig = station(function, "");
        assert_eq!(levels.map(|level| rig.relays_at(level)), expected, "for function {function}");
    }
}

#[test]
fn a_pump_whose_on_is_below_its_off_pumps_up() {
    let mut rig = ultra("relay_1_type = 'pump', relay_1_on = 1, relay_1_off = 3");
    assert_eq!([2.0, 1.0, 2.9, 3.0].map(|level| rig.relays_at(level)), [0, 1, 1, 0]);
}

#[test]
fn delays_keep_starts_and_stops_apart() {
    let mut rig = station(1, "start_delay = 10, stop_delay = 4, power_up_delay = 30");
    assert_eq!(rig.relays_at(5.0), 0);
    let after =
        |rig: &mut Rig, seconds: [f64; 2]| seconds.map(|seconds| (rig.advance(seconds), rig.input(30030)).1);
    assert_eq!([after(&mut rig, [29.5, 0.5]), after(&mut rig, [9.5, 0.5])], [[0, 1], [1, 3]]);
    assert_eq!((rig.relays_at(0.5), after(&mut rig, [3.5, 0.5])), (2, [2, 0]));
}

#[test]
fn after_forcing_the_controller_takes_over() {
    for (level, forced, later) in [(0.5, "FF00", 0), (2.0, "FF00", 1), (3.5, "0000", 1)] {
        let mut rig = station(1, "");
        rig.relays_at(level);
        rig.echoes(&format!("05 0000 {forced}"));
        assert_eq!(rig.input(30030), u16::from(forced == "FF00"));
        rig.advance(0.5);
        assert_eq!(rig.input(30030), later, "at {level} m");
    }
}

#[test]
fn a_failing_pump_is_retried_and_then_taken_out_of_service() {
    let mut rig =
        station(3, "input_delay = 10, input_2_function = 1, input_2_assignment = 1, input_3_function = 5");
    let status = |rig: &mut Rig| [30030, 30042, 30043, 30044].map(|register| rig.input(register));
    rig.relays_at(3.5);
    rig.set("digital_input_2", true);
    for (seconds, expected) in [
        (9.5, [1, 2, 0, 0]),
        (0.5, [2, 2, 0, 1]),
        (60.0, [1, 2, 0, 1]),
        (10.0, [2, 2, 0, 2]),
        (3600.0, [2, 2, 1, 3]),
    ] {
        rig.advance(seconds);
        assert_eq!(status(&mut rig), expected);
    }
    rig.set("digital_input_2", false);
    rig.power(Power::Cycle);
    assert_eq!(status(&mut rig), [2, 2, 1, 3]);
    rig.set("digital_input_3", true);
    assert_eq!(status(&mut rig), [1, 3, 0, 0]);
}

#[test]
fn a_wet_well_for_a_day() {
    // A well of 10 m² fills at 36 m³/h, 1 mm/s, and a pump takes 108 m³/h. From 1 to 3 m takes 2000 s and
    // back 1000 s. A day holds 28 such rounds, 2000 s of filling and 400 s of a 29th run, on pump 1 again.
    let mut rig =
        station(3, "vessel_shape = 'box', vessel_1 = 2, vessel_2 = 5, fill_damping = 0, empty_damping = 0");
    let (mut millimetres, mut order) = (1000, Vec::new());
    rig.relays_at(1.0);
    rig.power(Power::Cycle);
    for _ in 0..86_400 / 4 {
        let running = rig.input(30030);
        millimetres += 4 - 12 * running.count_ones() as i32;
        rig.set("level", f64::from(millimetres) / 1000.0);
        rig.advance(4.0);
        if running != 0 && order.last() != Some(&running) {
            order.push(running);
        }
    }
    assert_eq!(order, [1, 2].repeat(15)[..29]);
    assert_eq!([511, 517, 217, 227].map(|number| rig.parameter(number)), [15, 14, 15, 14]);
    // 14 400 s and 14 000 s; one start each in the last hour.
    assert_eq!([510, 516, 512, 518].map(|number| rig.parameter(number)), [40, 39, 1, 1]);
    // 28 400 s at 108 m³/h, of which the last run has had 12 m³.
    assert_near(rig.input(30051).into(), 852.0, 2.0);
    assert_near(rig.input(30061).into(), 120.0, 2.0);
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn the_state_does_not_depend_on_how_time_is_cut(
        spans in vec((0.0..6.0f64, any::<[bool; 2]>(), vec(prop_oneof![0..4000u64, 0..200_000u64, 0..40_000_000u64], 1..6)), 1..7),
        application in prop_oneof![Just("pump"), Just("flow")],
    ) {
        let set = format!(
            "application = '{application}', start_delay = 7, stop_delay = 3, input_delay = 5, settle_time = 1, fill_damping = 1,
             input_1_function = 1, input_1_assignment = 2, fail_mode = 'full', relay_3_type = 'alarm', relay_3_function = 2, relay_3_on = 0.5"
        );
        let (mut whole, mut cut) = (station(3, &set), station(3, &set));
        let pass = |rig: &mut Rig, millis: u64| {
            rig.plant.advance(std::time::Duration::from_millis(millis), rig.now).unwrap();
            (rig.bytes(4, 0, 95), rig.bytes(3, 210, 30), rig.bytes(3, 460, 32), rig.ask(&hex("03 01FE 000C")))
        };
        for (level, [fails, lost], pieces) in spans {
            for rig in [&mut whole, &mut cut] {
                rig.plant.set("it", &[("level", level.into()), ("digital_input_1", fails.into()), ("echo_lost", (fails && lost).into())], false, rig.now).unwrap();
            }
            let polled: Vec<_> = pieces.iter().map(|&millis| pass(&mut cut, millis)).collect();
            prop_assert_eq!(&pass(&mut whole, pieces.iter().sum()), &polled[polled.len() - 1]);
        }
    }
}

#[test]
fn a_failed_backup_leaves_the_duty_pump_running() {
    let mut rig = station(2, "input_1_function = 1, input_1_assignment = 2, digital_input_1 = true");
    assert_eq!([3.2, 4.2].map(|level| rig.relays_at(level)), [1, 2]);
    rig.advance(600.0);
    assert_eq!(rig.input(30030), 1);
}

#[test]
fn first_on_first_off_keeps_the_pump_that_was_forced() {
    for (levels, force, expected) in [([0.5, 2.5], "05 0001 FF00", 2), ([4.5, 2.5], "05 0001 0000", 1)] {
        let mut rig = station(8, "");
        levels.into_iter().for_each(|level| rig.settle("level", level));
        rig.echoes(force);
        rig.advance(5.0);
        assert_eq!(rig.input(30030), expected);
    }
}

#[test]
fn the_fail_safe_level_neither_latches_a_pump_nor_counts_as_pumped() {
    for (fail_safe, start, relays) in [
        ("fail_mode = 2, relay_1_fail_safe = 'off'", 2.0, 0),
        ("fail_mode = 3, relay_1_fail_safe = 'hold'", 3.2, 1),
        ("fail_mode = 2", 3.2, 1),
    ] {
        let mut rig = ultra(&format!(
            "level = {start}, relay_1_type = 'pump', relay_1_on = 3, relay_1_off = 1, {fail_safe}"
        ));
        for lost in [false, true, false] {
            rig.set("echo_lost", lost);
            rig.advance(200.0);
        }
        assert_eq!([rig.input(30030), rig.input(30051)], [relays, 0], "with {fail_safe}");
    }
}

#[test]
fn a_new_offset_is_not_pumped() {
    let mut rig = station(1, "");
    rig.relays_at(3.2);
    rig.advance(10.0);
    rig.write(851, 1000);
    rig.advance(10.0);
    assert_eq!(rig.input(30051), 0);
}
