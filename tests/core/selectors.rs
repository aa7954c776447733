//! Which exchanges a fault hits, that runs repeat, and the faults that could never fire.

use phantombus::{Power, Scenario};

use crate::fault_cases::{READ, plant};
use crate::rig::*;

/// `x` for each request that gets no reply, `.` for the others.
fn pattern(rig: &mut Rig, requests: &[&str]) -> String {
    requests.iter().map(|request| if rig.send(&mbap(1, request)).is_empty() { 'x' } else { '.' }).collect()
}

fn silenced(keys: &str) -> Rig {
    Rig::faulty(&format!("kind = 'silence', {keys}"), TCP)
}

#[test]
fn skip_then_every_at_most_times() {
    for (keys, expected) in [
        ("every = 3", "..x..x..x."),
        ("skip = 7", ".......xxx"),
        ("skip = 1, every = 2, times = 3", "..x.x.x..."),
    ] {
        let mut rig = silenced(keys);
        assert_eq!((&*pattern(&mut rig, &[READ; 10]), rig.plant.hits(1)), (expected, Some(3)));
    }
}

#[test]
fn by_function_address_device_and_reply() {
    let requests = [READ, "01 04 0002 0003", "01 06 0005 0000", "01 03 FFFF 0002", "07 03 0000 0001"];
    let cases = [
        ("function = 4", ".x..."),
        ("address = 1", "x...."),
        ("address = [4, 5]", ".xx.."),
        ("device = 'IT'", "xxxx."),
        ("bus = 'field'", "xxxxx"),
        ("reply = 'exception'", "...x."),
        ("reply = 'normal'", "xxx.."),
    ];
    for (keys, expected) in cases {
        assert_eq!(pattern(&mut silenced(keys), &requests), expected, "for {keys}");
    }
}

#[test]
fn windows_count_from_the_start_the_injection_or_power_on() {
    let each_second =
        |rig: &mut Rig| (0..4).map(|_| (pattern(rig, &[READ]), rig.advance(1.0)).0).collect::<String>();
    let mut rig = silenced("from = '1s', until = '3s'");
    assert_eq!(each_second(&mut rig), ".xx.");
    rig.plant.inject("kind = 'silence', from = '2s', until = '3s'", rig.now).unwrap();
    assert_eq!(each_second(&mut rig), "..x.");
    let mut rig = silenced("after_power_on = '2s'");
    assert_eq!(each_second(&mut rig), "xx..");
    rig.power(Power::Cycle);
    assert_eq!(each_second(&mut rig), "xx..");
}

fn noisy(seed: u64, other_device: &str, other_fault: &str) -> Vec<Vec<u8>> {
    let scenario = format!(
        "seed = {seed}
         bus = [{{ listen = '{RTU}' }}]
         device = [{other_device} {{ name = 'it', profile = 'hemf', unit = 1, set = {{ flow = {{ signal = 'walk', start = 50, step = 1, noise = 2 }} }} }}]
         fault = [{other_fault} {{ kind = 'flip_bits', chance = 0.3, device = 'it' }}]"
    );
    let mut rig = Rig::new(&scenario, RTU);
    (0..50).map(|_| (rig.advance(7.0), rig.send(&rtu("01 04 1010 0002"))).1).collect()
}

#[test]
fn the_seed_alone_decides() {
    let device =
        "{ name = 'new', profile = 'hemf', set = { flow = { signal = 'constant', value = 5, noise = 1 } } },";
    assert_eq!(noisy(7, "", ""), noisy(7, device, "{ kind = 'silence', chance = 0.5, device = 'new' },"));
    assert_ne!(noisy(7, "", ""), noisy(8, "", ""));
}

#[test]
fn chance_is_a_share() {
    // Four standard deviations of 2000 throws at 0.25 are 77.
    assert_near(
        pattern(&mut silenced("chance = 0.25"), &[READ; 2000]).matches('x').count() as f64,
        500.0,
        77.0,
    );
}

#[test]
fn a_fault_that_could_never_fire_is_refused_with_its_line() {
    let cases = [
        ("kind = 'dealy'", TCP, "did you mean `delay`?"),
        ("kind = 'delay'", TCP, "`by`"),
        ("kind = 'silence', device = 'et'", TCP, "unknown device `et`"),
        ("kind = 'silence', bus = 'x'", TCP, "unknown bus"),
        ("kind = 'stuck', point = 'holdin'", TCP, "did you mean `holding`?"),
        ("kind = 'stuck', point = 'holding[1]', function = 4", TCP, "no such request reads the point"),
        ("kind = 'torn', point = 'holding[1]'", TCP, "two registers or more"),
        ("kind = 'bad_crc'", TCP, "no endpoint of its bus can show `bad_crc`"),
        ("kind = 'wrong_length', by = 1", RTU, "no endpoint"),
        ("kind = 'idle_close', after = '1s'", PTY, "no endpoint"),
        ("kind = 'silence', from = '2s', until = '2s'", TCP, "later than `from`"),
        ("kind = 'silence', code = 4", TCP, "`code` is a key of `exception`"),
        ("kind = 'silence', chance = 0", TCP, "could never show"),
        ("kind = 'wrong_echo', function = 3", TCP, "could never show"),
        ("kind = 'outage', every = 2", TCP, "no meaning for `outage`"),
    ];
    for (keys, endpoint, expected) in cases {
        let error = plant(keys, endpoint).parse::<Scenario>().unwrap_err().to_string();
        assert!(error.contains(expected) && error.contains("scenario:3:"), "for {keys}: {error}");
    }
}
