//! Masters that keep requests in flight and check every reply.

use std::io::{ErrorKind, Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

use rustix::event::epoll;

use crate::process::connect;

/// 32 holding registers of unit 5 from the PEM-500's flow on.
pub const REQUEST: [u8; 12] = [0, 0, 0, 0, 0, 6, 5, 3, 0x0F, 0x9F, 0, 32];
pub const HEAD: [u8; 9] = [0, 0, 0, 0, 0, 67, 5, 3, 64];
pub const REPLY: usize = 73;

fn check(reply: &[u8], transaction: u16) {
    let flow = f32::from_be_bytes(reply[9..13].try_into().unwrap());
    assert!(
        reply[..2] == transaction.to_be_bytes() && reply[2..9] == HEAD[2..] && (31.0..41.0).contains(&flow),
        "{reply:02X?}"
    );
}

/// One exchange, in milliseconds.
pub fn ask(stream: &mut TcpStream) -> f64 {
    let (start, mut reply) = (Instant::now(), [0; REPLY]);
    stream.write_all(&REQUEST).and_then(|()| stream.read_exact(&mut reply)).unwrap();
    check(&reply, 0);
    start.elapsed().as_secs_f64() * 1e3
}

struct Master {
    stream: TcpStream,
    sent: u64,
    answered: u64,
    unread: Vec<u8>,
}

impl Master {
    fn send(&mut self, count: usize, bytes: &mut Vec<u8>) {
        bytes.clear();
        for _ in 0..count {
            bytes.extend((self.sent as u16).to_be_bytes());
            bytes.extend_from_slice(&REQUEST[2..]);
            self.sent += 1;
        }
        self.stream.write_all(bytes).unwrap();
    }
}

/// How many replies each connection got.
pub fn run(port: u16, connections: usize, in_flight: usize, time: Duration) -> Vec<u64> {
    let (poller, mut bytes, mut buffer) =
        (epoll::create(epoll::CreateFlags::CLOEXEC).unwrap(), Vec::new(), vec![0; 1 << 16]);
    let masters = (0..connections).map(|at| {
        let mut stream = connect(port).unwrap();
        ask(&mut stream);
        stream.set_nonblocking(true).unwrap();
        epoll::add(&poller, &stream, epoll::EventData::new_u64(at as u64), epoll::EventFlags::IN).unwrap();
        Master { stream, sent: 0, answered: 0, unread: Vec::new() }
    });
    let (mut masters, mut events): (Vec<_>, _) = (masters.collect(), Vec::with_capacity(256));
    let end = Instant::now() + time;
    masters.iter_mut().for_each(|master| master.send(in_flight, &mut bytes));
    while Instant::now() < end {
        epoll::wait(
            &poller,
            rustix::buffer::spare_capacity(&mut events),
            Some(&Duration::from_millis(10).try_into().unwrap()),
        )
        .unwrap();
        for event in events.drain(..) {
            let master = &mut masters[event.data.u64() as usize];
            match master.stream.read(&mut buffer) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => continue,
                length => master.unread.extend_from_slice(
                    &buffer[..length.ok().filter(|length| *length > 0).expect("the server hung up")],
                ),
            }
            let whole = master.unread.len() / REPLY;
            for reply in master.unread.chunks_exact(REPLY) {
                check(reply, master.answered as u16);
                master.answered += 1;
            }
            master.unread.drain(..whole * REPLY);
            master.send(whole, &mut bytes);
        }
    }
    masters.iter().map(|master| master.answered).collect()
}
