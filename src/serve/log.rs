//! Feeds the journal to `tracing`, off the request path and at a rate that a person can read.

use std::time::Duration;

use tracing::Level;

use super::Plant;
use crate::text::Hex;

const TICK: Duration = Duration::from_millis(50);
/// Lines that may come at once; after that, one a tick. Trouble has its own allowance, so that a flood
/// of good polls cannot hide it. Debug level shows everything.
const BURST: u32 = 200;
const TICKS_BETWEEN_SUMMARIES: u32 = 40;

struct Tail {
    plant: Plant,
    next: u64,
    /// For good exchanges and for trouble.
    allowance: [u32; 2],
    left_out: u64,
    findings: usize,
}

pub(super) async fn follow(plant: Plant) {
    let mut tail = Tail { plant, next: 0, allowance: [BURST; 2], left_out: 0, findings: 0 };
    loop {
        for _ in 0..TICKS_BETWEEN_SUMMARIES {
            tokio::time::sleep(TICK).await;
            tail.allowance = tail.allowance.map(|lines| BURST.min(lines + 1));
            tail.catch_up();
        }
        tail.summarise();
    }
}

impl Tail {
    fn catch_up(&mut self) {
        let wanted = [tracing::enabled!(Level::INFO), tracing::enabled!(Level::WARN)];
        let verbose = tracing::enabled!(Level::DEBUG);
        let mut lines = Vec::new();
        self.plant.with(|simulation, _| {
            for record in simulation.journal(self.next) {
                self.left_out += record.sequence() - std::mem::replace(&mut self.next, record.sequence() + 1);
                let class = usize::from(record.is_trouble());
                if verbose {
                    let (request, reply) = (Hex(record.request()), Hex(record.reply()));
                    lines.push((class, format!("{record} | request {request} | reply {reply}")));
                } else if wanted[class] && self.allowance[class] > 0 {
                    self.allowance[class] -= 1;
                    lines.push((class, record.to_string()));
                } else if wanted[class] {
                    self.left_out += 1;
                }
            }
            let findings = simulation.findings();
            let known = std::mem::replace(&mut self.findings, findings.len());
            // There are fewer after a reset.
            lines.extend(
                findings
                    .get(known..)
                    .unwrap_or(findings)
                    .iter()
                    .map(|finding| (1, format!("finding: {finding}"))),
            );
        });
        for (class, line) in lines {
            if class == 0 { tracing::info!("{line}") } else { tracing::warn!("{line}") }
        }
    }

    fn summarise(&mut self) {
        if self.left_out > 0 {
            tracing::info!("{} more exchanges came too fast to show", std::mem::take(&mut self.left_out));
        }
    }
}

/// The last exchanges of a run are logged too.
impl Drop for Tail {
    fn drop(&mut self) {
        self.catch_up();
        self.summarise();
    }
}
