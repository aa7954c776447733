//! One connection or serial port on a bus.

use std::time::Duration;

use super::bus::LineCheck;
use super::conduct::Manners;
use super::echo::Echo;
use super::exchange::{Context, Master};
use super::gateway::Gateway;
use super::outbox::Outbox;
use super::serial::Serial;
use super::standing::Watch;
use crate::fault::Ending;
use crate::wire::telnet::{self, Telnet};
use crate::wire::{Endpoint, Framing, Line, Scheme};

/// With this many replies waiting, a port takes no more requests.
const MAX_BACKLOG: usize = 256;

#[derive(Debug)]
enum Link {
    Gateway(Gateway),
    Serial(Box<Serial>),
}

impl Link {
    fn deadline(&self) -> Option<Duration> {
        match self {
            Self::Gateway(gateway) => gateway.deadline(),
            Self::Serial(serial) => serial.deadline(),
        }
    }

    /// Drops what has come in and is not yet served.
    fn forget(&mut self) {
        match self {
            Self::Gateway(gateway) => *gateway = Gateway::default(),
            Self::Serial(serial) => serial.forget(),
        }
    }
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
    watch: Watch,
    /// When a standing fault may next begin or end.
    pub(super) next_change: Option<Duration>,
}

impl Port {
    pub(super) fn new(bus: usize, endpoint: &Endpoint, peer: &str, context: &mut Context<'_>) -> Self {
        let line = context.bus.line();
        let serial =
            |only, check| Link::Serial(Box::new(Serial::new(only, check, endpoint.scheme != Scheme::Serial)));
        let link = match endpoint.scheme {
            Scheme::Tcp | Scheme::Tls | Scheme::Udp => Link::Gateway(Gateway::default()),
            Scheme::RtuTcp => serial(Some(Framing::Rtu), LineCheck::None),
            Scheme::AsciiTcp => serial(Some(Framing::Ascii), LineCheck::None),
            Scheme::Pty => serial(None, LineCheck::Baud(line.baud)),
            Scheme::Serial | Scheme::Rfc2217 => serial(None, LineCheck::Whole(line)),
        };
        let telnet = (endpoint.scheme == Scheme::Rfc2217).then(|| Box::new(Telnet::new(line)));
        let (outbox, last_transaction, hits) = Default::default();
        let mut master = Master {
            bus,
            peer: peer.into(),
            outbox,
            connected: endpoint.scheme.is_connected(),
            since: context.now,
            last_transaction,
            hits,
            manners: Manners::new(endpoint.scheme.is_connected()),
        };
        let watch = Watch::admit(&mut master, context);
        Self { bus, master, link, echo: endpoint.echo.then(Echo::default), telnet, watch, next_change: None }
    }

    pub(super) fn handle(&mut self, bytes: &[u8], context: &mut Context<'_>) {
        if !self.watch.attend(&mut self.master, context, !bytes.is_empty()) {
            return self.link.forget();
        }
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
        self.master.outbox.poll(now, out, matches!(self.link, Link::Gateway(_)) && !self.master.connected);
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
        [self.work_due(), self.watch.deadline, self.next_change].into_iter().flatten().min()
    }

    /// False while a master is so far ahead of the bus that its bytes should wait where they are.
    pub fn wants_input(&self) -> bool {
        let full = matches!(&self.link, Link::Gateway(gateway) if gateway.is_full());
        !full && self.master.outbox.backlog() < MAX_BACKLOG
    }

    /// Whether the connection is to be closed, all its output having been taken.
    pub fn is_finished(&self) -> bool {
        self.master.outbox.ended.is_some()
            || (matches!(&self.link, Link::Gateway(gateway) if gateway.is_lost()) && !self.has_output())
    }

    /// Whether it is to be closed with a TCP reset.
    pub fn is_reset(&self) -> bool {
        self.master.outbox.ended == Some(Ending::Reset)
    }

    pub(crate) fn is_connection(&self) -> bool {
        self.master.connected
    }

    /// When its next request is served or its next reply leaves.
    pub(crate) fn work_due(&self) -> Option<Duration> {
        self.link.deadline().into_iter().chain(self.master.outbox.deadline()).min()
    }

    /// Whether a request is still to be served or a reply to leave.
    pub(crate) fn is_busy(&self) -> bool {
        self.has_output() || self.link.deadline().is_some()
    }

    pub(crate) fn has_output(&self) -> bool {
        !self.master.outbox.is_empty()
    }

    /// Forgets the replies on their way, because their master has gone.
    pub(crate) fn discard_output(&mut self) {
        self.master.outbox = Outbox::default();
    }
}
