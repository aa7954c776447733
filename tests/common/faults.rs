//! The faults that turn one request into other bytes, for the core and for real sockets alike.

use crate::frames::*;

/// A `blank` whose first registers hold 1, 2, 3. `faults` are the keys of each, parted by `;`.
pub fn plant(faults: &str, endpoint: &str) -> String {
    let faults: Vec<String> = faults.split_terminator(';').map(|keys| format!("{{ {keys} }}")).collect();
    format!(
        "bus = [{{ listen = '{endpoint}' }}]
         device = [{{ name = 'it', profile = 'blank', set = {{ holding = [1, 2, 3] }} }}]
         fault = [{}]",
        faults.join(", ")
    )
}

pub const READ: &str = "01 03 0000 0002";
pub const REPLY: &str = "01 03 04 0001 0002";

/// The keys, the endpoint, the request and the reply.
pub fn cases() -> Vec<(&'static str, &'static str, Vec<u8>, Vec<u8>)> {
    let tcp = |keys, reply| (keys, "tcp://127.0.0.1:0", mbap(0x0102, READ), reply);
    let serial = |keys, reply| (keys, "rtu+tcp://127.0.0.1:0", rtu(READ), reply);
    let good = mbap(0x0102, REPLY);
    vec![
        tcp("kind = 'exception', code = 6", mbap(0x0102, "01 83 06")),
        tcp("kind = 'duplicate'", good.repeat(2)),
        tcp("kind = 'truncate', drop = 3", good[..10].into()),
        tcp("kind = 'pad', after = 'AB', counted = true", hex("0102 0000 0008 01 03 04 0001 0002 AB")),
        tcp("kind = 'wrong_unit', to = 9", mbap(0x0102, "09 03 04 0001 0002")),
        tcp("kind = 'wrong_function'", mbap(0x0102, "01 04 04 0001 0002")),
        tcp("kind = 'wrong_transaction', to = 'swapped'", mbap(0x0201, REPLY)),
        tcp("kind = 'wrong_transaction', to = 7", mbap(7, REPLY)),
        tcp("kind = 'wrong_length', by = -2", hex("0102 0000 0005 01 03 04 0001 0002")),
        tcp("kind = 'wrong_byte_count', by = 1", mbap(0x0102, "01 03 05 0001 0002")),
        tcp("kind = 'wrong_quantity', by = -1", mbap(0x0102, "01 03 02 0001")),
        tcp("kind = 'stuck', point = 'holding[1]', value = 258", mbap(0x0102, "01 03 04 0001 0102")),
        serial("kind = 'echo'", [rtu(READ), rtu(REPLY)].concat()),
        serial("kind = 'pad', before = '00', after = 'FF FF'", [hex("00"), rtu(REPLY), hex("FFFF")].concat()),
        serial("kind = 'pad', after = 'AB', counted = true", rtu("01 03 04 0001 0002 AB")),
        serial("kind = 'wrong_unit'", rtu("02 03 04 0001 0002")),
        serial("kind = 'wrong_quantity', by = 1", rtu("01 03 06 0001 0002 0000")),
        (
            "kind = 'wrong_echo', to = 9",
            "rtu+tcp://127.0.0.1:0",
            rtu("01 06 0004 0005"),
            rtu("01 06 0009 0005"),
        ),
        (
            "kind = 'wrong_function', to = 1",
            "ascii+tcp://127.0.0.1:0",
            ascii(READ),
            ascii("01 01 04 0001 0002"),
        ),
        // Values, then the PDU, then the frame, whatever their order in the file.
        serial(
            "kind = 'pad', before = '00'; kind = 'wrong_quantity', by = -1; kind = 'stuck', point = 'holding[0]', raw = 'FF'",
            [hex("00"), rtu("01 03 02 FFFF")].concat(),
        ),
    ]
}

pub fn bits_apart(one: &[u8], other: &[u8]) -> u32 {
    assert_eq!(one.len(), other.len());
    one.iter().zip(other).map(|(a, b)| (a ^ b).count_ones()).sum()
}
