//! What the fuzz targets do with their bytes, and the seeded tests with theirs. None may panic or hang.

use std::sync::LazyLock;
use std::time::Duration;

use phantombus::{Port, Scenario, Simulation};

const PROFILES: [&str; 10] =
    ["hemf", "pce28", "sge25", "fm300", "ultra", "pem500", "meter", "drive", "io", "blank"];

static PLANTS: LazyLock<Vec<Scenario>> = LazyLock::new(|| {
    PROFILES
        .map(|name| {
            format!("clock.speed = 0\ndevice = [{{ profile = '{name}', unit = 1 }}]").parse().unwrap()
        })
        .into()
});

struct Bench {
    plant: Simulation,
    port: Port,
    now: Duration,
}

impl Bench {
    fn new(scenario: Scenario, endpoint: &str) -> Option<Self> {
        let mut plant = Simulation::new(scenario);
        plant.set_speed(0.0, Duration::ZERO).unwrap();
        let port = plant.connect("field", &endpoint.parse().unwrap(), "master", Duration::ZERO).ok()?;
        Some(Self { plant, port, now: Duration::ZERO })
    }

    fn send(&mut self, bytes: &[u8], pause: u8) -> Vec<u8> {
        let mut reply = Vec::new();
        for bytes in [bytes, &[]] {
            self.plant.handle_bytes(&mut self.port, bytes, self.now);
            self.port.poll_output(self.now, &mut reply);
            self.now += Duration::from_millis(pause.into());
        }
        reply
    }

    fn ask(&mut self, pdu: &[u8]) -> Vec<u8> {
        self.send(&[&[0, 1, 0, 0, 0, pdu.len() as u8 + 1, 255], pdu].concat(), 0)
    }

    /// Puts everything into words.
    fn finish(mut self) {
        self.plant.journal(0).for_each(|record| assert!(!record.to_string().contains('\n')));
        self.plant.verdicts(self.now);
    }
}

/// Pieces of up to 63 bytes, each behind a byte that gives its length.
fn pieces(mut data: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    std::iter::from_fn(move || {
        let head = *data.split_off_first()?;
        Some((head >> 6, data.split_off(..data.len().min((head & 63).into()))?))
    })
}

fn stream(endpoint: &str, data: &[u8]) {
    let mut bench = Bench::new(PLANTS[0].clone(), endpoint).unwrap();
    pieces(data).for_each(|(pause, bytes)| drop(bench.send(bytes, 60 * pause)));
    bench.finish();
}

pub fn framers(data: &[u8]) {
    ["tcp://:0", "udp://:0", "rtu+tcp://:0", "ascii+tcp://:0", "pty:?echo"]
        .iter()
        .for_each(|endpoint| stream(endpoint, data));
}

pub fn rfc2217(data: &[u8]) {
    stream("rfc2217://:0", data);
}

/// The first byte chooses the device. Every reply has to be well formed.
pub fn requests(data: &[u8]) {
    let Some((choice, data)) = data.split_first() else { return };
    let mut bench = Bench::new(PLANTS[usize::from(*choice) % PLANTS.len()].clone(), "tcp://:0").unwrap();
    for (pause, pdu) in pieces(data).filter(|(_, pdu)| !pdu.is_empty()) {
        bench.send(&[], 255);
        let reply = bench.ask(pdu);
        assert!(
            reply.is_empty()
                || reply.len() > 6 + usize::from(reply[5])
                || (reply.len() == 6 + usize::from(reply[5]) && reply[5] > 1),
            "{reply:02X?}"
        );
        bench.plant.advance(Duration::from_secs(pause.into()), bench.now).unwrap();
    }
    bench.finish();
}

fn try_out(scenario: Result<Scenario, phantombus::Error>) {
    let Some(mut bench) = scenario
        .map_err(|error| error.to_string())
        .ok()
        .and_then(|scenario| Bench::new(scenario, "tcp://:0"))
    else {
        return;
    };
    for function in [1, 3, 4, 5, 6, 3] {
        bench.ask(&[function, 0, 0, 0, 1]);
        bench.plant.advance(Duration::from_millis(300), bench.now).unwrap();
    }
    bench.finish();
}

fn in_a_file<T>(data: &[u8], open: impl FnOnce(&std::path::Path) -> T) -> T {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("own.toml"), data).unwrap();
    open(&folder.path().join("own.toml"))
}

pub fn scenario(data: &[u8]) {
    in_a_file(data, |path| try_out(Scenario::open(path)));
}

pub fn profile(data: &[u8]) {
    in_a_file(data, |path| try_out(format!("device = [{{ profile = '{}' }}]", path.display()).parse()));
}

/// As a trend, and as a register list, whose profile has to load.
pub fn table(data: &[u8]) {
    in_a_file(data, |path| {
        try_out(format!("device = [{{ profile = 'hemf', set = {{ flow = {{ signal = 'csv', file = '{}', loop = true }} }} }}]", path.display()).parse());
        #[cfg(feature = "cli")]
        if let Some(profile) = phantombus::cli::imported(path) {
            in_a_file(profile.as_bytes(), |path| {
                format!("device = [{{ profile = '{}' }}]", path.display()).parse::<Scenario>().unwrap()
            });
        }
    });
}
