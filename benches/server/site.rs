//! Many devices, many masters, a long advance, and how well instants are kept.

use std::io::{Read, Write};
use std::thread::{scope, sleep};
use std::time::{Duration, Instant};

use crate::load::{self, REQUEST, ask};
use crate::process::{Plant, VARYING, connect, median};

fn site(buses: usize, each: usize, keys: &str) -> Plant {
    Plant::start(&format!(
        "[[bus]]\ncount = {buses}\nlisten = 'tcp://:0'\n{keys}\n[[device]]\nname = 'm'\nprofile = 'pem500'\ncount = {each}\n{VARYING}"
    ))
}

pub fn size() {
    for buses in [5, 50] {
        let ready = median((0..5).map(|_| site(buses, 200, "").ready_after.as_secs_f64()).collect());
        let plant = site(buses, 200, "");
        sleep(Duration::from_secs(1));
        let before = plant.process.cpu_seconds();
        sleep(Duration::from_secs(5));
        let idle = (plant.process.cpu_seconds() - before) / 5.0;
        let rate: u64 = load::run(plant.port("field_1", 0), 64, 1, Duration::from_secs(1)).iter().sum();
        println!(
            "{} devices: ready in {:.0} ms, {:.0} MB at most, {:.1} % of a core idle, {}k requests a second",
            200 * buses,
            1e3 * ready,
            plant.process.megabytes("VmHWM"),
            100.0 * idle,
            rate / 1000
        );
    }
}

pub fn crowd() {
    let plant = site(1, 1, "");
    let (port, time) = (plant.port("field_1", 0), Duration::from_secs(3));
    let mut flooder = connect(port).unwrap();
    let (mut drain, end) = (flooder.try_clone().unwrap(), flooder.try_clone().unwrap());
    scope(|threads| {
        threads.spawn(move || while flooder.write_all(&REQUEST.repeat(1000)).is_ok() {});
        let flood = threads.spawn(move || std::io::copy(&mut drain, &mut std::io::sink()).unwrap_or(0));
        let counts = load::run(port, 5000, 1, time);
        end.shutdown(std::net::Shutdown::Both).unwrap();
        drop(flood);
        let (least, most) = (counts.iter().min().unwrap(), counts.iter().max().unwrap());
        println!(
            "5000 connections beside one that floods: each got {least} to {most} replies in {time:?}; {:.0} MB",
            plant.process.megabytes("VmHWM")
        );
    });
}

pub fn year() {
    let plant = Plant::start(&format!(
        "bus = [{{ name = 'a', listen = 'tcp://:0' }}, {{ name = 'b', listen = 'tcp://:0' }}]
         device = [{{ name = 'm', profile = 'pem500', bus = 'a', {VARYING} }}, {{ profile = 'pem500', bus = 'b', set = {{ flow = 36 }} }}]"
    ));
    let (mut other, mut waits, start) = (connect(plant.port("b", 0)).unwrap(), Vec::new(), Instant::now());
    scope(|threads| {
        let advance = threads.spawn(|| plant.http("POST", "/clock/advance", r#"{"by": "365d"}"#));
        while !advance.is_finished() {
            waits.push(ask(&mut other));
            sleep(Duration::from_millis(5));
        }
    });
    let (time, total) =
        (start.elapsed(), plant.http("GET", "/devices/m/values/forward_total", "").parse::<f64>().unwrap());
    assert!((total - 36.0 * 24.0 * 365.0).abs() < 5.0, "{total}");
    println!(
        "a year in {time:.1?}; another bus waited {:.1} ms at most, median {:.1} ms",
        waits.iter().copied().fold(0.0, f64::max),
        median(waits)
    );
}

pub fn timing() {
    // Through the gateway at 9600 8E1: the 8 bytes of the request, the frame gap and the 69 of the reply.
    let real = (8.0 + 3.5 + 69.0) * 11.0 / 9.6 + RESPONSE_TIME;
    for (title, keys, expected) in [
        ("a delay of 50 ms", "[[fault]]\nkind = 'delay'\nby = '50ms'", 50.0),
        ("real timing", "timing = 'real'", real),
    ] {
        let plant = site(1, 1, keys);
        let mut stream = connect(plant.port("field_1", 0)).unwrap();
        println!(
            "{title}: median error {:.2} ms",
            median((0..31).map(|_| (ask(&mut stream) - expected).abs()).collect())
        );
        stream.set_nonblocking(true).unwrap();
        assert!(stream.read(&mut [0]).is_err());
    }
}

/// The PEM-500's, in milliseconds.
const RESPONSE_TIME: f64 = 6.0;
