//! `csv` signals, in the forms that historians and spreadsheets save.

use phantombus::Scenario;

use crate::rig::*;

/// The flow at 0, 30, 60, 120 and 180 s.
fn replay(file: impl AsRef<[u8]>, keys: &str) -> Result<[f64; 5], String> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("trend.csv"), file).unwrap();
    let text = format!(
        "device = [{{ name = 'it', profile = 'hemf', set = {{ flow = {{ signal = 'csv', file = 'trend.csv', {keys} }} }} }}]"
    );
    std::fs::write(folder.path().join("plant.toml"), text).unwrap();
    let scenario = Scenario::open(folder.path().join("plant.toml")).map_err(|error| error.to_string())?;
    let mut rig = Rig::of(scenario, RTU);
    Ok([0.0, 30.0, 30.0, 60.0, 60.0].map(|time| (rig.advance(time), rig.number("inputs.flow")).1))
}

const PLAIN: &str = "time,flow\n0,10.5\n60,20.5\n120,30\n";

#[test]
fn held_or_interpolated_once_or_looped() {
    assert_eq!(replay(PLAIN, "interpolate = true"), Ok([10.5, 15.5, 20.5, 30.0, 30.0]));
    assert_eq!(replay(PLAIN, "loop = true"), Ok([10.5, 10.5, 20.5, 30.0, 10.5]));
}

#[test]
fn every_form_gives_the_same() {
    let utf16: Vec<u8> =
        "\u{feff}t\tq\r\n0\t10.5\r\n60\t20.5\r\n120\t30".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let forms: [(&[u8], &str); 10] = [
(b"Plant D;Line 2\nTime;Flow\n0;10,5\n60;20,5\n120;30", ""),
(b"Exported;01.05.2024;09:00\nTime;Flow\n23:59;10,5\n00:00;20,5\n00:01;30", ""),
        (PLAIN.as_bytes(), ""),
        (&utf16, ""),
        (b"Zulauf S\xFCd\r\n\r\nZeit;Durchflu\xDF m\xB3/h\r\n31.05.2024 23:59:00;10,5\r\n01.06.2024 00:00:00;20,5\r\n01.06.2024 00:01:00;30\r\n", ""),
        (b"Time (min),Level,Flow\n0,1,10.5\n1,1,20.5\n1.5,1,\n2,1,30\n", "column = 'FLOW'"),
        (b"2024-05-01T08:02:00Z,30\n2024-05-01T08:01:00Z,20.5\n2024-05-01T10:00:00+02:00,10.5\n", ""),
        (b"Date,Time,Q\n5/1/2024,11:59 AM,10.5\n5/1/2024,12:00 PM,20.5\n5/1/2024,12:01 PM,30\n", ""),
        (b"1714550400000,10.5\n1714550460000,20.5\n1714550520000,30\n", ""),
        (b"0:00:00,\"10,5\"\n0:01:00,\"20,5\"\n0:02:00,30\n", ""),
    ];
    for (file, keys) in forms {
        assert_eq!(replay(file, keys), Ok([10.5, 10.5, 20.5, 30.0, 30.0]), "for {}", file.escape_ascii());
    }
}

#[test]
fn doubts_and_damage_are_named() {
    let cases = [
        ("t,a,b\n0,1,2\n", "add `column`"),
        ("01/02/2024,1\n02/02/2024,2\n", "the day or the month first"),
        ("0,\"1,234\"\n", "decimals or thousands"),
        ("0,1\n5,Bad\n", "line 2: `Bad` is not a number"),
        ("t,q\n0,n/a\n5,1\n", "line 2: `n/a` is not a number"),
        ("0,1\n9,1\n5,1\n", "line 3: the time goes back"),
        ("8:00,1\n8:01:1e300,2", "line 2"),
        ("", "no row holds"),
    ];
    for (file, expected) in cases {
        let error = replay(file, "").unwrap_err();
        assert!(error.contains(expected), "{error}");
    }
}
