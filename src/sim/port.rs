//! One connection or serial port on a bus.

use std::sync::Arc;
use std::time::Duration;

use super::bus::{Bus, Exchange, LineCheck, Voice};
use super::echo::Echo;
use super::gateway::Gateway;
use super::journal::{Entry, Journal, Outcome};
use super::outbox::Outbox;
use super::serial::Serial;
use crate::profile::Coding;
use crate::scenario::{Endpoint, Scheme};
use crate::wire::telnet::{self, Telnet};
use crate::wire::{BROADCAST, Framing, Line};

/// With this many replies waiting, a port takes no more requests.
const MAX_BACKLOG: usize = 64;

/// What a port works on during one call.
pub(super) struct Context<'a> {
    pub bus: &'a mut Bus,
    pub journal: &'a mut Journal,
    pub now: Duration,
    pub plant_time: Duration,
}

/// The part of a port that both kinds of link use.
#[derive(Debug)]
pub(super) struct Master {
    pub bus: usize,
    pub peer: Arc<str>,
    pub outbox: Outbox,
}

impl Master {
    /// Puts a request on the bus.
    pub fn request(&self, context: &mut Context<'_>, voice: Voice, unit: u8, pdu: &[u8]) -> Exchange {
        if context.bus.disturbs_broadcast(context.now) {
            context.bus.reply.clear();
            self.record(context, BROADCAST, &[], None, Outcome::BroadcastLost);
        }
        context.bus.request(voice, unit, pdu, context.now, context.plant_time)
    }

    /// Journals a frame, and the reply that the bus holds for it.
    pub fn record(
        &self,
        context: &mut Context<'_>,
        unit: u8,
        bytes: &[u8],
        device: Option<(usize, Coding)>,
        outcome: Outcome,
    ) {
        let (request, reply) = Default::default();
        let (plant_time, bus, peer) = (context.plant_time, self.bus, Arc::clone(&self.peer));
        let entry = Entry { sequence: 0, plant_time, bus, peer, unit, device, outcome, request, reply };
        context.journal.add(entry, bytes, &context.bus.reply);
    }
}

#[derive(Debug)]
enum Link {
    Gateway(Gateway),
    Serial(Box<Serial>),
}

/// One master's way onto a bus: its unfinished frame, and the bytes that are on their way to it.
///
/// [`Simulation`](super::Simulation) says how to drive it. Dropping it ends the connection.
#[derive(Debug)]
pub struct Port {
    pub(super) bus: usize,
    master: Master,
    link: Link,
    echo: Option<Echo>,
    telnet: Option<Box<Telnet>>,
}

impl Port {
    pub(super) fn new(bus: usize, endpoint: &Endpoint, peer: &str, line: Line) -> Self {
        let serial =
            |only, check| Link::Serial(Box::new(Serial::new(only, check, endpoint.scheme != Scheme::Serial)));
        let link = match endpoint.scheme {
            Scheme::Tcp => Link::Gateway(Gateway::default()),
            Scheme::RtuTcp => serial(Some(Framing::Rtu), LineCheck::None),
            Scheme::AsciiTcp => serial(Some(Framing::Ascii), LineCheck::None),
            Scheme::Pty => serial(None, LineCheck::Baud(line.baud)),
            Scheme::Serial | Scheme::Rfc2217 => serial(None, LineCheck::Whole(line)),
        };
        let telnet = (endpoint.scheme == Scheme::Rfc2217).then(|| Box::new(Telnet::new(line)));
        let master = Master { bus, peer: peer.into(), outbox: Outbox::default() };
        Self { bus, master, link, echo: endpoint.echo.then(Echo::default), telnet }
    }

    pub(super) fn handle(&mut self, bytes: &[u8], context: &mut Context<'_>) {
        match &mut self.link {
            Link::Gateway(gateway) => gateway.handle(bytes, &mut self.master, context),
            Link::Serial(serial) => {
                serial.handle_silence(&mut self.master, context);
                for &byte in bytes {
                    let byte = match &mut self.telnet {
                        Some(telnet) => {
                            telnet.push(byte).inspect(|_| serial.check = LineCheck::Whole(telnet.line))
                        }
                        None => Some(byte),
                    };
                    if let Some(byte) = byte
                        && !self.echo.as_mut().is_some_and(|echo| echo.swallows(byte, context.now))
                    {
                        serial.handle_byte(byte, &mut self.master, context);
                    }
                }
            }
        }
    }

    /// Tells a `pty:` port the baud rate that its master has set. It starts at the bus's.
    pub fn set_baud(&mut self, baud: u32) {
        if let Link::Serial(serial) = &mut self.link
            && let LineCheck::Baud(old) = &mut serial.check
        {
            *old = baud;
        }
    }

    /// Tells a `serial:` port what it is now set to.
    pub(crate) fn set_line(&mut self, line: Line) {
        if let Link::Serial(serial) = &mut self.link {
            serial.check = LineCheck::Whole(line);
        }
    }

    /// Appends the bytes that are due by `now`.
    pub fn poll_output(&mut self, now: Duration, out: &mut Vec<u8>) {
        let start = out.len();
        self.master.outbox.poll(now, out);
        if let Some(echo) = &mut self.echo {
            echo.sent(&out[start..], now);
        }
        if let Some(telnet) = &mut self.telnet {
            let data = out.split_off(start);
            out.append(&mut telnet.answers);
            telnet::escape(&data, out);
        }
    }

    /// The wire time at which there is next something to do.
    pub fn deadline(&self) -> Option<Duration> {
        let own = match &self.link {
            Link::Gateway(gateway) => gateway.deadline(),
            Link::Serial(serial) => serial.deadline(),
        };
        [own, self.master.outbox.deadline()].into_iter().flatten().min()
    }

    /// False while a master is so far ahead of the bus that its bytes should wait where they are.
    pub fn wants_input(&self) -> bool {
        let full = matches!(&self.link, Link::Gateway(gateway) if gateway.is_full());
        !full && self.master.outbox.backlog() < MAX_BACKLOG
    }

    /// Whether the connection is to be closed, all its output having been taken.
    pub fn is_finished(&self) -> bool {
        matches!(&self.link, Link::Gateway(gateway) if gateway.is_lost()) && !self.has_output()
    }

    pub(crate) fn has_output(&self) -> bool {
        !self.master.outbox.is_empty()
    }

    /// Forgets the replies on their way, because their master has gone.
    pub(crate) fn discard_output(&mut self) {
        self.master.outbox = Outbox::default();
    }
}
