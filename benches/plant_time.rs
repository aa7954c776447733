//! How much faster than real time the instruments run. `cargo bench --bench plant_time`

#![allow(clippy::disallowed_methods, reason = "a benchmark reads the clock")]

use std::time::{Duration, Instant};

use phantombus::{Error, Simulation};

const DAY: Duration = Duration::from_secs(86_400);
const RUNS: usize = 5;

/// Prints the median of several runs of `days`, advanced in `pieces` with a read after each.
fn measure(title: &str, set: &str, days: u32, pieces: u32) -> Result<(), Error> {
    let mut times = Vec::new();
    let mut total = None;
    for _ in 0..RUNS {
        let mut plant = Simulation::new(
            format!("clock.speed = 0\n[[device]]\nprofile = 'pem500'\nset = {{ {set} }}").parse()?,
        );
        let start = Instant::now();
        for _ in 0..pieces {
            plant.advance(DAY * days / pieces, Duration::ZERO)?;
            total = plant.value("pem500", "forward_total", Duration::ZERO)?.as_f64();
        }
        times.push(start.elapsed());
    }
    let expected = 36.0 * 24.0 * f64::from(days);
    assert!(
        total.is_some_and(|total| (total / expected - 1.0).abs() < 1e-3),
        "{total:?} is not {expected} m3"
    );
    times.sort();
    let median = times[RUNS / 2];
    println!("{title:44} {median:>10.1?} {:>14.0} times real time", (DAY * days).div_duration_f64(median));
    Ok(())
}

fn main() -> Result<(), Error> {
    measure("60 days of a pem500 at once", "flow = 36", 60, 1)?;
    measure("the same, read every 10 minutes", "flow = 36", 60, 60 * 144)
}
