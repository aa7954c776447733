//! Signals and steps.

use phantombus::Scenario;
use proptest::prelude::*;

use crate::rig::*;

#[test]
fn shapes_at_ten_second_steps() {
    let cases = [
        ("'sine', mean = 30, amplitude = 4, period = '40s'", [30, 34, 30, 26, 30]),
        ("'sine', mean = 30, amplitude = 4, period = '40s', phase = 90", [34, 30, 26, 30, 34]),
        ("'ramp', from = 10, to = 40, over = '30s'", [10, 20, 30, 40, 40]),
        ("'ramp', from = 10, to = 40, over = '30s', loop = true", [10, 20, 30, 10, 20]),
        ("'square', low = 1, high = 9, period = '40s', duty = 0.25", [9, 1, 1, 1, 9]),
        ("'steps', values = [5, 6, 7], every = '10s', loop = true", [5, 6, 7, 5, 6]),
        ("'steps', values = [5, 6], at = ['0s', '25s']", [5, 5, 5, 6, 6]),
    ];
    for (keys, expected) in cases {
        let mut rig = Rig::device("hemf", &format!("flow = {{ signal = {keys} }}"));
        for value in expected {
            assert_near(rig.number("inputs.flow"), value.into(), 1e-9);
            rig.advance(10.0);
        }
    }
}

fn samples(signal: &str) -> Vec<f64> {
    let mut rig = Rig::device("hemf", &format!("flow = {{ signal = {signal} }}"));
    (0..2000).map(|_| (rig.advance(1.0), rig.number("inputs.flow")).1).collect()
}

#[test]
fn noise_and_walks_keep_their_bounds_and_use_them() {
    for (signal, step) in [
        ("'constant', value = 50, noise = 2", 4.0),
        ("'walk', start = 50, step = 0.5, min = 48, max = 52", 0.5),
    ] {
        let values = samples(signal);
        assert!(values.iter().all(|value| (48.0..=52.0).contains(value)));
        assert!(values.iter().any(|value| *value < 48.1) && values.iter().any(|value| *value > 51.9));
        assert!(values.windows(2).all(|pair| (pair[0] - pair[1]).abs() <= step));
    }
}

#[test]
fn a_value_ends_a_signal() {
    let mut rig = Rig::device("hemf", "empty_pipe = { signal = 'square', period = '20s' }");
    assert_eq!([5.0, 10.0].map(|time| (rig.advance(time), rig.number("inputs.empty_pipe")).1), [1.0, 0.0]);
    rig.set("empty_pipe", false);
    rig.advance(10.0);
    assert_eq!(rig.number("inputs.empty_pipe"), 0.0);
}

#[test]
fn steps_happen_at_their_own_time_within_one_jump() {
    let scenario = "device = [{ name = 'it', profile = 'pem500', set = { flow = 36 } }]
        step = [{ at = '1h', every = '4h', until = '20h', power = 'off' }, { at = '2h', every = '4h', power = 'on' },
                { at = '23h', set = { flow = 72 }, settle = true }]";
    let mut rig = Rig::new(scenario, RTU);
    rig.advance(24.0 * 3600.0);
    // Off for five hours, and the last at twice the flow.
    assert_near(rig.number("forward_total"), 18.0 * 36.0 + 72.0, 1e-3);
}

#[test]
fn mistakes() {
    let cases = [
        ("set = { flow = { signal = 'sin' } }", "did you mean `sine`?"),
        ("set = { flow = { signal = 'sine', amplitude = 1, period = 10 } }", "unit"),
        ("set = { size = { signal = 'constant', value = 50 } }", "input"),
        ("[[step]]\npower = 'off'", "this step has no time"),
        ("[[step]]\nat = '1s'", "this step does nothing"),
        ("[[step]]\nat = '1s'\nset = { flwo = 1 }", "did you mean `flow`?"),
    ];
    for (text, expected) in cases {
        let error =
            format!("[[device]]\nprofile = 'hemf'\n{text}").parse::<Scenario>().unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn how_time_is_cut_up_changes_nothing(cuts in proptest::collection::vec(1..100_000u32, 1..20)) {
        for (profile, input, reading) in [("hemf", "flow", "forward_total"), ("pem500", "flow", "forward_total"), ("fm300", "flow", "forward_total"), ("ultra", "level", "level"), ("pce28", "pressure", "pressure")] {
            let make = || Rig::device(profile, &format!("{input} = {{ signal = 'walk', start = 4, step = 0.1, min = 3, max = 5, noise = 0.1 }}"));
            let (mut polled, mut alone) = (make(), make());
            for &cut in &cuts {
                polled.plant.advance(std::time::Duration::from_millis(cut.into()), polled.now).unwrap();
                alone.plant.advance(std::time::Duration::from_millis(cut.into()), alone.now).unwrap();
                polled.number(reading);
            }
            prop_assert_eq!(polled.number(reading), alone.number(reading));
        }
    }
}
