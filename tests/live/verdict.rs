//! `run -- COMMAND`, the report, `ctl` and the Rust fixture.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::Stdio;

use rustix::process::{Pid, Signal, kill_process};

use crate::harness::*;

const BINARY: &str = env!("CARGO_BIN_EXE_phantombus");

fn under(scenario: &str, script: &str) -> ((i32, String), tempfile::TempDir) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("plant.toml"), scenario).unwrap();
    (
        run_in(
            folder.path(),
            &["run", "plant.toml", "--junit", "junit.xml", "--", "sh", "-c", script, BINARY],
        ),
        folder,
    )
}

const PLANT: &str =
    "device = [{ profile = 'hemf' }]\nexpect = [{ name = 'reads <flow> & more', function = 4 }]";
const READ: &str = "$0 read tcp://$PHANTOMBUS_TCP hemf flow";

#[test]
fn the_status_is_the_commands_and_then_the_expectations() {
    assert_says(under(PLANT, READ).0, 0, &["72 m3/h", "requests 2", "ok    reads"]);
    assert_says(under(PLANT, &format!("{READ}; exit 7")).0, 7, &["its status is 7", "flow=72"]);
    let (result, folder) = under(PLANT, "true");
    assert_says(result, 1, &["FAIL  reads <flow> & more: saw 0"]);
    let xml = std::fs::read_to_string(folder.path().join("junit.xml")).unwrap();
    assert!(
        xml.contains(r#"tests="2" failures="1""#) && xml.contains("reads &lt;flow&gt; &amp; more"),
        "{xml}"
    );
    assert_says(run(&["run", "--", "no-such-command"]), 2, &["cannot run no-such-command"]);
    assert_says(
        run_in(
            folder.path(),
            &["run", "plant.toml", "--listen", "tcp://:0", "--api", "off", "--for", "10ms"],
        ),
        1,
        &["FAIL"],
    );
}

#[test]
fn fifty_runs_side_by_side_do_not_collide() {
    let script = "echo $PHANTOMBUS_TCP; cat";
    let start = |_| {
        phantombus(&std::env::temp_dir())
            .args(["run", "field/warm-up", "--", "sh", "-c", script])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap()
    };
    let mut runs: Vec<_> = (0..50).map(start).collect();
    let addresses: std::collections::HashSet<_> = runs
        .iter_mut()
        .map(|run| BufReader::new(run.stdout.as_mut().unwrap()).lines().next().unwrap().unwrap())
        .collect();
    assert_eq!(addresses.len(), 50);
    assert!(runs.iter_mut().all(|run| run.wait().unwrap().success()));
}

#[test]
fn a_signal_ends_the_command_and_its_children_and_removes_the_link() {
    let folder = tempfile::tempdir().unwrap();
    let args = [
        "run",
        "--listen",
        "pty:link",
        "--",
        "sh",
        "-c",
        "sleep 600 & test -L $PHANTOMBUS_PTY && echo; wait",
    ];
    let mut run = phantombus(folder.path()).args(args).stdout(Stdio::piped()).spawn().unwrap();
    let mut output = run.stdout.take().unwrap();
    output.read_exact(&mut [0]).unwrap();
    kill_process(Pid::from_child(&run), Signal::TERM).unwrap();
    // The pipe ends only when `sleep` has gone too.
    output.read_to_end(&mut Vec::new()).unwrap();
    assert_eq!((run.wait().unwrap().code(), folder.path().read_dir().unwrap().count()), (Some(143), 0));
}

#[test]
fn ctl_reaches_every_route() {
    let script = "c() { $0 ctl \"$@\" | tr -d ' \\n'; echo; }
        c speed 0; c reset; c speed 0; c set hemf flow=36 flow_unit=L/s; c get hemf flow; c advance 1h; c power hemf cycle
        c inject stuck point=flow raw=00; c faults; c clear 1; $0 read tcp://$PHANTOMBUS_TCP hemf:9 flow; $0 read tcp://$PHANTOMBUS_TCP hemf flow
        c devices; c clock; c traffic; c findings; c expectations; $0 ctl set hemf flwo=1; echo status $?";
    let parts = [
        "\n10.0\n",
        r#""raw":"00""#,
        r#""kind":"absent_unit""#,
        r#""outcome":"exception""#,
        r#""passed":true"#,
        "did you mean `flow`?",
        "status 2",
    ];
    assert_says(under(PLANT, script).0, 0, &parts);
}

#[test]
fn traffic_is_filtered_and_streamed() {
    let plant = Running::device("hemf", &["tcp://:0"]);
    let mut events = BufReader::new(connect(plant.api()));
    events.get_mut().write_all(b"GET /api/v1/events HTTP/1.0\r\n\r\n").unwrap();
    let mut lines = events.lines().map(Result::unwrap);
    lines.find(|line| line == ": open").unwrap();

    let mut master = plant.connect(0);
    exchange(&mut master, &mbap(1, "01 04 1010 0002"), &mbap(1, "01 04 04 4290 0000"));
    exchange(&mut master, &mbap(2, "01 03 1010 0002"), &mbap(2, "01 83 02"));
    let names: Vec<String> =
        lines.filter_map(|line| line.strip_prefix("event: ").map(String::from)).take(3).collect();
    assert_eq!(names, ["traffic", "traffic", "finding"]);

    let all = plant.ok("GET /traffic", "");
    assert_eq!(
        (&all[0]["points"][0]["value"], &all[0]["reply_frame"]),
        (&72.0.into(), &"00 01 00 00 00 07 01 04 04 42 90 00 00".into())
    );
    for query in ["after=0", "limit=1", "trouble=true&device=it"] {
        assert_eq!(plant.ok(&format!("GET /traffic?{query}"), ""), serde_json::json!([all[1]]));
    }
    plant.ok("POST /reset", "");
    assert_eq!(plant.ok("GET /findings", ""), serde_json::json!([]));
    exchange(&mut master, &mbap(1, "01 04 1010 0002"), &mbap(1, "01 04 04 4290 0000"));
}

#[cfg(feature = "tokio-modbus")]
#[tokio::test]
async fn the_fixture_shows_wire_faults_without_a_socket_and_stops_on_drop() {
    use tokio_modbus::prelude::*;

    let plant = phantombus::Fixture::start(PLANT).unwrap();
    let (address, mut master) = (plant.address().unwrap(), plant.context("hemf").unwrap());
    assert!(plant.verify().is_err());
    plant.inject("kind = 'wrong_transaction', skip = 1").unwrap();
    assert_eq!(master.read_input_registers(4112, 2).await.unwrap(), Ok(vec![0x4290, 0]));
    assert!(master.read_input_registers(4112, 2).await.is_err());
    assert!(plant.verify().is_ok() && plant.traffic()[1].contains("wrong_transaction"));
    drop((connect(&address.to_string()), plant));
    assert!(
        master.read_input_registers(4112, 2).await.is_err() && std::net::TcpStream::connect(address).is_err()
    );
}
