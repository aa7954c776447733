//! Files as editors really save them load like clean ones.

use std::fs;

use phantombus::Scenario;

use crate::rig::*;

const PROFILE: &str = "# Wärmezähler für die Übergabestation
[[point]]
name = 'tag'
table = 'holding'
address = 0
type = 'string'
registers = 2
default = '°C'
";

#[track_caller]
fn assert_loads(profile: &[u8], scenario: &str) {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("sub")).unwrap();
    fs::write(folder.path().join("sub/own.toml"), profile).unwrap();
    fs::write(folder.path().join("plant.toml"), scenario).unwrap();
    Rig::of(Scenario::open(folder.path().join("plant.toml")).unwrap(), RTU)
        .expect("03 0000 0002", "03 04 B043 0000");
}

#[test]
fn in_any_encoding_and_line_ending() {
    let utf16 =
        |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<u8>>();
    let marked = format!("\u{feff}{}", PROFILE.replace('\n', "\r\n"));
    let forms = [
        PROFILE.into(),
        marked.clone().into_bytes(),
        PROFILE.replace('\n', "\r").into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(PROFILE, u16::to_le_bytes),
        PROFILE.chars().map(|c| c as u8).collect(),
    ];
    for form in forms {
        assert_loads(&form, "[[device]]\nprofile = 'sub/own.toml'");
    }
}

#[test]
fn in_any_letter_case_and_with_backslashes() {
    assert_loads(
        PROFILE.to_uppercase().as_bytes(),
        "[[Device]]\nProfile = 'sub\\own.toml'\nSet = { Tag = '°C' }",
    );
    let mut rig = Rig::new(
        "[[BUS]]\nLine = '9600,8,n,2'\nTiming = 'Instant'\n[[DEVICE]]\nPROFILE = 'HEMF'\nSET = { FLOW_UNIT = 'M³/MIN' }",
        RTU,
    );
    assert_eq!([rig.word(3, 6), rig.word(3, 47)], [4, 3]);
}

#[test]
fn a_file_in_two_encodings_is_refused_at_the_odd_line() {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, ["# Wärme\n".as_bytes(), b"# \xB0C\n"].concat()).unwrap();
    assert!(Scenario::open(&file).unwrap_err().to_string().contains(":2: this line is not UTF-8"));
}
