//! What has to hold for every stream and every way of passing time.

use proptest::collection::vec;
use proptest::prelude::*;

use crate::rig::*;

const PLANT: &str = "device = [{ profile = 'blank' }, { profile = 'hemf' }, { profile = 'pce28' }, { profile = 'fm300' }, { profile = 'pem500' }, { profile = 'ultra', unit = 4 }]";

/// One thing that a master does with unit 1's first registers, or with a real slave, unit 9.
#[derive(Debug, Clone)]
enum Act {
    Read(u8, u8),
    Write(u8, Vec<u16>),
    Broadcast(u8, u16),
    LoopBack(u16),
    Unknown,
    Foreign(Vec<u16>),
    Dead,
}

fn act() -> impl Strategy<Value = Act> {
    prop_oneof![
        (0..8u8, 1..8u8).prop_map(|(address, count)| Act::Read(address, count)),
        (0..8u8, vec(any::<u16>(), 1..8)).prop_map(|(address, words)| Act::Write(address, words)),
        (0..8u8, any::<u16>()).prop_map(|(address, word)| Act::Broadcast(address, word)),
        any::<u16>().prop_map(Act::LoopBack),
        Just(Act::Unknown),
        vec(any::<u16>(), 1..8).prop_map(Act::Foreign),
        Just(Act::Dead),
    ]
}

/// The frames on the line and the replies that they are due, worked out on a plain array.
fn script(acts: &[Act], serial: bool) -> (Vec<Vec<u8>>, Vec<Vec<u8>>) {
    let bytes = |words: &[u16]| words.iter().flat_map(|word| word.to_be_bytes()).collect::<Vec<u8>>();
    let counted = |words: &[u16]| [vec![2 * words.len() as u8], bytes(words)].concat();
    let (mut registers, mut sent, mut due) = ([0u16; 16], Vec::new(), Vec::new());
    for act in acts {
        match *act {
            Act::Read(address, count) => {
                sent.push(vec![1, 3, 0, address, 0, count]);
                due.push(
                    [vec![1, 3], counted(&registers[address.into()..(address + count).into()])].concat(),
                );
            }
            Act::Write(address, ref words) => {
                registers[address.into()..][..words.len()].copy_from_slice(words);
                due.push(vec![1, 0x10, 0, address, 0, words.len() as u8]);
                sent.push([due[due.len() - 1].clone(), counted(words)].concat());
            }
            Act::Broadcast(address, word) => {
                registers[usize::from(address)] = word;
                sent.push([vec![0, 6, 0, address], bytes(&[word])].concat());
            }
            Act::LoopBack(word) => {
                sent.push([vec![1, 8, 0, 0], bytes(&[word])].concat());
                due.push(sent[sent.len() - 1].clone());
            }
            Act::Unknown => {
                sent.push(vec![1, 0x41, 0x55]);
                due.push(vec![1, 0xC1, 1]);
            }
            Act::Foreign(ref words) if serial => {
                sent.extend([vec![9, 3, 0, 0, 0, words.len() as u8], [vec![9, 3], counted(words)].concat()]);
            }
            Act::Foreign(_) | Act::Dead => {
                sent.push(vec![8, 4, 0, 0, 0, 1]);
                due.extend((!serial).then(|| vec![8, 0x84, 0x0B]));
            }
        }
    }
    (sent, due)
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn a_stream_cut_or_joined_at_any_byte_gets_the_same_replies(acts in vec(act(), 1..8)) {
        type Frame = fn(&[u8]) -> Vec<u8>;
        let framings: [(&str, Frame); 3] = [(RTU, with_crc), (ASCII, with_lrc), (TCP, |bytes| with_header(7, bytes))];
        let scenario: phantombus::Scenario = "bus = [{ unit_zero = 'broadcast' }]\ndevice = [{ profile = 'blank' }]".parse().unwrap();
        for (endpoint, frame) in framings {
            let (sent, due) = script(&acts, endpoint != TCP);
            let [stream, due] = [sent, due].map(|frames| frames.iter().flat_map(|bytes| frame(bytes)).collect::<Vec<u8>>());
            for cut in 0..=stream.len() {
                let mut rig = Rig::of(scenario.clone(), endpoint);
                let replies = [rig.send(&stream[..cut]), rig.wait(20.0), rig.send(&stream[cut..])].concat();
                prop_assert_eq!(&replies, &due, "on {} cut at {}", endpoint, cut);
            }
            let mut rig = Rig::of(scenario.clone(), endpoint);
            prop_assert_eq!(stream.iter().flat_map(|&byte| rig.send(&[byte])).collect::<Vec<u8>>(), due);
        }
    }

    #[test]
    fn after_any_noise_and_a_pause_a_request_is_answered(noise in vec(prop_oneof![0..0x20u8, any::<u8>()], 0..900)) {
        for (endpoint, request, reply) in [(PTY, rtu("02 04 1020 0001"), rtu("02 04 02 0005")), (ASCII, ascii("02 04 1020 0001"), ascii("02 04 02 0005"))] {
            let mut rig = Rig::new(PLANT, endpoint);
            rig.send(&noise);
            rig.wait(60.0);
            prop_assert_eq!(rig.send(&request), reply);
            prop_assert!(rig.log().iter().all(|line| !line.contains('\n')));
        }
    }

    #[test]
    fn any_pdu_gets_a_reply_of_its_function_that_fits_a_frame(
        pdus in vec((1..6u8, 0..0x2Cu8, vec(prop_oneof![4 => Just(0), 4 => 0..8u8, 1 => any::<u8>()], 0..14)), 200),
    ) {
        let mut rig = Rig::new(PLANT, TCP);
        for (unit, function, body) in pdus {
            let reply = rig.send(&with_header(1, &[&[unit, function][..], &body].concat()));
            prop_assert_eq!((&reply, reply[6], reply[7] & 0x7F), (&with_header(1, &reply[6..]), unit, function));
            prop_assert!(reply.len() <= 260);
        }
        prop_assert_eq!(rig.log().len(), 200);
    }

    #[test]
    fn readings_do_not_depend_on_how_time_is_cut_or_polled(
        spans in vec((-300.0..300.0f64, vec(0..20_000u32, 1..6)), 1..5),
    ) {
        let meters = [
            ("hemf", "rounding = false, damping = 8, spike_enable = true, spike_delay = 2500", "flow", (4, 0x1010, 22)),
            ("pce28", "damping = 7", "pressure", (3, 0, 36)),
            ("fm300", "damping = 10, archive_period = 1", "flow", (3, 0, 27)),
        ];
        for (profile, set, input, (function, address, count)) in meters {
            let (mut whole, mut cut) = (Rig::device(profile, set), Rig::device(profile, set));
            let pass = |rig: &mut Rig, millis: u32| {
                rig.plant.advance(std::time::Duration::from_millis(millis.into()), rig.now).unwrap();
                rig.bytes(function, address, count)
            };
            for (value, pieces) in &spans {
                whole.set(input, *value);
                cut.set(input, *value);
                let polled: Vec<_> = pieces.iter().map(|&millis| pass(&mut cut, millis)).collect();
                prop_assert_eq!(&pass(&mut whole, pieces.iter().sum()), &polled[polled.len() - 1]);
            }
        }
    }
}
