//! Masters and surroundings that misbehave harm no other master.

use std::io::{ErrorKind, Read, Write};
use std::net::UdpSocket;
use std::process::{Command, Stdio};

use crate::fault_cases::{READ, REPLY, plant};
use crate::harness::*;

fn is_served(plant: &Running) {
    exchange(&mut plant.connect(0), &mbap(1, READ), &mbap(1, REPLY));
}

#[test]
fn a_master_that_never_reads_is_held_back_and_one_that_never_finishes_is_left_alone() {
    let plant = Running::scenario(&plant("", "tcp://:0"));
    let (mut deaf, mut mute, flood) =
        (plant.connect(0), plant.connect(0), mbap(1, "01 03 0000 007D").repeat(1000));
    mute.write_all(&[0, 1, 0]).unwrap();
    deaf.set_write_timeout(Some(std::time::Duration::from_secs(1))).unwrap();
    // 120 MB of requests would be 2.6 GB of replies.
    assert_eq!(
        (0..10_000).find_map(|_| deaf.write_all(&flood).err()).map(|error| error.kind()),
        Some(ErrorKind::WouldBlock)
    );
    is_served(&plant);
}

#[test]
fn a_flood_under_a_long_delay_and_a_master_that_has_left_are_let_go() {
    let plant = Running::scenario(&plant("kind = 'delay', by = '1h', function = 4", "tcp://:0"));
    let (mut flooder, mut leaver, request) = (plant.connect(0), plant.connect(0), mbap(1, "01 04 0000 0001"));
    flooder.write_all(&request.repeat(400)).unwrap();
    leaver.write_all(&request).and_then(|()| leaver.shutdown(std::net::Shutdown::Write)).unwrap();
    for mut stream in [flooder, leaver] {
        assert!(matches!(
            stream.read(&mut [0]).map_err(|error| error.kind()),
            Ok(0) | Err(ErrorKind::ConnectionReset)
        ));
    }
    is_served(&plant);
}

#[test]
fn with_few_descriptors_the_surplus_is_turned_away_and_the_api_still_answers() {
    let mut command = Command::new("sh");
    command.args(["-c", "ulimit -n 100; exec \"$0\" \"$@\"", env!("CARGO_BIN_EXE_phantombus")]);
    let plant = Running::start_with(command, &plant("", "tcp://:0"), &["plant.toml", "--api", ":0"]);
    let mut masters: Vec<_> = (0..150).map(|_| plant.connect(0)).collect();
    assert_eq!(masters[149].read(&mut [0]).unwrap(), 0);
    plant.await_log("is turned away");
    exchange(&mut masters[0], &mbap(1, READ), &mbap(1, REPLY));
    assert_eq!(plant.ok("GET /devices", "")[0]["name"], "it");
}

#[test]
fn output_that_is_closed_or_full_stops_neither_the_bus_nor_the_end_of_the_run() {
    for closed in [true, false] {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("plant.toml"), plant("", "tcp://:0")).unwrap();
        let (reader, writer) = std::io::pipe().unwrap();
        if !closed {
            let mut filler = writer.try_clone().unwrap();
            std::thread::spawn(move || while filler.write_all(&[0; 4096]).is_ok() {});
        }
        let _reader = (!closed).then_some(reader);
        let args = ["-v", "run", "plant.toml", "--api", "off", "--ready", "ready.json"];
        let mut run = phantombus(folder.path())
            .args(args)
            .stdout(writer.try_clone().unwrap())
            .stderr(Stdio::from(writer))
            .spawn()
            .unwrap();
        let ready = std::iter::repeat_with(|| std::fs::read_to_string(folder.path().join("ready.json")))
            .find_map(Result::ok)
            .unwrap();
        let mut master = connect(ready.split("tcp://").nth(1).unwrap().split('"').next().unwrap());
        (0..2000).for_each(|_| exchange(&mut master, &mbap(1, READ), &mbap(1, REPLY)));
        rustix::process::kill_process(rustix::process::Pid::from_child(&run), rustix::process::Signal::TERM)
            .unwrap();
        assert!(run.wait().unwrap().success());
    }
}

#[test]
fn a_clock_that_is_too_fast_for_the_plant_slips_and_masters_are_still_served() {
    let plant =
        Running::start("", &["wet-well", "--speed", "1000000", "--api", ":0", "--listen", "tcp://:0"]);
    plant.await_log("cannot keep up");
    let mut master = plant.connect(0);
    (0..200).for_each(|_| exchange(&mut master, &mbap(1, "02 03 00C7 0002"), &mbap(1, "02 03 04 1122 3344")));
}

#[test]
fn a_broken_datagram_does_not_spoil_the_next_and_each_reply_is_a_datagram() {
    let plant = Running::scenario(&plant("kind = 'delay', by = '20ms'", "udp://:0"));
    let (socket, mut reply) = (UdpSocket::bind("127.0.0.1:0").unwrap(), [0; 99]);
    socket.set_read_timeout(Some(PATIENCE)).and_then(|()| socket.connect(plant.address(0))).unwrap();
    for datagram in
        [mbap(1, READ)[..9].into(), vec![0xFF; 2000], vec![], [mbap(2, READ), mbap(3, READ)].concat()]
    {
        socket.send(&datagram).unwrap();
    }
    for id in [2, 3] {
        let length = socket.recv(&mut reply).unwrap();
        assert_eq!(reply[..length], mbap(id, REPLY));
    }
}
