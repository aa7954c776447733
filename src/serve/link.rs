//! The one loop that drives a port, whatever carries its bytes.

use std::io;

use tokio::time::sleep_until;

use super::Plant;
use crate::sim::Port;

const READ_SIZE: usize = 1024;

pub(super) trait Link {
    /// Waits for bytes or for anything else that needs a turn of the loop, which counts as no bytes.
    /// `None` is the end of the input. It may be cancelled and must then lose nothing.
    async fn receive(&mut self, port: &mut Port, buffer: &mut [u8]) -> io::Result<Option<usize>>;

    /// Called on every turn, with no bytes too.
    async fn send(&mut self, port: &mut Port, bytes: &[u8]) -> io::Result<()>;
}

/// Returns once the input has ended and the last reply has left.
pub(super) async fn drive(link: &mut impl Link, port: &mut Port, plant: &Plant) -> io::Result<()> {
    let (mut buffer, mut output) = ([0; READ_SIZE], Vec::new());
    let mut open = true;
    loop {
        let deadline = port.deadline();
        if port.is_finished() || (!open && deadline.is_none()) {
            return Ok(());
        }
        let reading = open && port.wants_input();
        let due = async { sleep_until(plant.epoch + deadline.unwrap_or_default()).await };
        let received = tokio::select! {
            biased;
            received = link.receive(port, &mut buffer), if reading => received?,
            () = due, if deadline.is_some() => Some(0),
            else => return Ok(()),
        };
        open &= received.is_some();
        let written = plant.with(|simulation, now| {
            simulation.handle_bytes(port, &buffer[..received.unwrap_or(0)], now);
            port.poll_output(now, &mut output);
            simulation.take_written(port)
        });
        // A write is acknowledged only once it is stored.
        if written && plant.save(false).await.is_err() {
            port.discard_output();
            output.clear();
        }
        link.send(port, &output).await?;
        output.clear();
    }
}
