//! Functions 11 and 2B/0E (Application Protocol §6.13, §6.21).

use super::Refusal;
use crate::profile::Identity;
use crate::wire::function::MEI_IDENTIFY;
use crate::wire::{Exception, MAX_PDU};

const RUNNING: u8 = 0xFF;
/// The read device id code for one object; 1 to 3 ask for a stream.
const ONE_OBJECT: u8 = 4;
/// Set in the conformity level of a device that serves single objects too.
const INDIVIDUAL_ACCESS: u8 = 0x80;

/// No additional data follow: some masters look for the run indicator after the id and others in the
/// last byte.
pub(super) fn server_id(identity: &Identity, reply: &mut Vec<u8>) {
    reply.extend([2, identity.server_id, RUNNING]);
}

/// Basic, regular or extended.
fn category(object: u8) -> u8 {
    match object {
        0..=2 => 1,
        3..=0x7F => 2,
        _ => 3,
    }
}

pub(super) fn objects(identity: &Identity, code: u8, first: u8, reply: &mut Vec<u8>) -> Result<(), Refusal> {
    let known = identity.objects.contains_key(&first);
    let wanted = match code {
        ONE_OBJECT if known => first..=first,
        ONE_OBJECT => return Err(Refusal::new(Exception::ILLEGAL_ADDRESS, "there is no such object")),
        _ if known && category(first) <= code => first..=u8::MAX,
        // A stream from an unknown object starts again at the beginning.
        _ => 0..=u8::MAX,
    };
    let level = identity.objects.keys().copied().map(category).max().unwrap_or(1);
    reply.extend([MEI_IDENTIFY, code, INDIVIDUAL_ACCESS | level, 0, 0, 0]);
    let (more_follows, next_object, count) = (4, 5, 6);
    for (&id, text) in identity.objects.range(wanted).filter(|(id, _)| category(**id) <= code) {
        if reply.len() + 2 + text.len() > MAX_PDU {
            (reply[more_follows], reply[next_object]) = (0xFF, id);
            break;
        }
        reply.extend([id, text.len() as u8]);
        reply.extend(text.bytes());
        reply[count] += 1;
    }
    Ok(())
}
