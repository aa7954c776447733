//! Ten minutes of faults, reconnects and garbage. Memory and descriptors have to stay flat.

use std::io::{Read, Write};
use std::net::{TcpStream, UdpSocket};
use std::time::{Duration, Instant};

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use crate::load::{REQUEST, ask};
use crate::process::{Plant, VARYING, connect};

const MINUTES: u64 = 10;
const FAULTS: &str = "{ kind = 'delay', by = '2s', jitter = '1s', chance = 0.1 }, { kind = 'split', chance = 0.1 }, { kind = 'merge', chance = 0.1 },
    { kind = 'disconnect', reset = true, chance = 0.02 }, { kind = 'flip_bits', chance = 0.1 }, { kind = 'silence', chance = 0.1 },
    { kind = 'chatter', bytes = 'FF', period = '50ms' }, { kind = 'idle_close', after = '3s' }, { kind = 'torn', point = 'flow' }";

pub fn run() {
    let plant = Plant::start(&format!(
        "bus = [{{ name = 'wild', listen = ['tcp://:0', 'rtu+tcp://:0', 'ascii+tcp://:0', 'rfc2217://:0', 'tls://:0', 'udp://:0'] }}, {{ name = 'calm', listen = 'tcp://:0' }}]
         device = [{{ profile = 'pem500', bus = 'calm', {VARYING} }}, {{ profile = 'pem500', bus = 'wild', {VARYING} }}, {{ profile = 'hemf', bus = 'wild' }}, {{ profile = 'drive', bus = 'wild' }}]
         fault = [{}]",
        FAULTS.replace(" }", ", bus = 'wild' }")
    ));
    let (mut dice, mut calm, mut samples, start) = (
        Xoshiro256PlusPlus::seed_from_u64(502),
        connect(plant.port("calm", 0)).unwrap(),
        Vec::new(),
        Instant::now(),
    );
    let (mut masters, mut turns): (Vec<Option<TcpStream>>, u64) = ((0..100).map(|_| None).collect(), 0);
    for minute in 1..=MINUTES {
        while start.elapsed().as_secs() < 60 * minute {
            let mut throw = |sides: u32| (dice.next_u32() % sides) as usize;
            let bytes = match throw(4) {
                0 => (0..throw(300)).map(|_| throw(256) as u8).collect(),
                1 => vec![
                    0,
                    0,
                    0,
                    0,
                    0,
                    6,
                    throw(7) as u8,
                    throw(25) as u8,
                    throw(32) as u8,
                    throw(256) as u8,
                    0,
                    throw(9) as u8,
                ],
                _ => REQUEST.repeat(1 + throw(20)),
            };
            let (at, hangs_up) = (throw(100), throw(20) == 0);
            let stream = masters[at].get_or_insert_with(|| {
                connect(plant.port("wild", at.saturating_sub(50) % 5))
                    .inspect(|stream| stream.set_nonblocking(true).unwrap())
                    .unwrap()
            });
            // Every tenth never reads.
            let _ = (at % 10 > 0).then(|| stream.read(&mut [0; 8192]));
            if stream.write_all(&bytes).is_err() || hangs_up {
                masters[at] = None;
            }
            if turns % 10 == 0 {
                UdpSocket::bind("127.0.0.1:0")
                    .unwrap()
                    .send_to(&bytes, ("127.0.0.1", plant.port("wild", 5)))
                    .unwrap();
            }
            if turns % 500 == 0 {
                plant.http("GET", "/traffic?limit=50", "");
            }
            ask(&mut calm);
            turns += 1;
            std::thread::sleep(Duration::from_micros(500));
        }
        samples.push((plant.process.megabytes("VmRSS"), plant.process.descriptors()));
        println!(
            "minute {minute}: {turns} turns, {:.1} MB, {} descriptors",
            samples[samples.len() - 1].0,
            samples[samples.len() - 1].1
        );
    }
    let (early, last) = (samples[2], samples[samples.len() - 1]);
    assert!(last.0 < 1.15 * early.0 && last.1 < 2 * early.1, "it grows");
}
