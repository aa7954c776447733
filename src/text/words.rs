//! Keywords, names, suggestions for mistyped ones, and safe ways to print text and bytes.

use std::fmt::{self, Write};

use super::{Error, Result};

const MAX_NAME: usize = 100;
const MAX_LISTED: usize = 50;

/// Declares an enum whose variants are words in a file, read in any letter case.
macro_rules! keywords {
    ($(#[$meta:meta])* $vis:vis enum $name:ident as $what:literal {
        $($(#[$variant_meta:meta])* $variant:ident = $word:literal),+ $(,)?
    }) => {
        $(#[$meta])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        $vis enum $name { $($(#[$variant_meta])* $variant),+ }

        impl $name {
            pub(crate) const ALL: &[Self] = &[$(Self::$variant),+];

            pub(crate) fn word(self) -> &'static str {
                match self { $(Self::$variant => $word),+ }
            }
        }

        impl std::str::FromStr for $name {
            type Err = $crate::text::Error;

            fn from_str(text: &str) -> Result<Self, Self::Err> {
                let mut all = Self::ALL.iter().copied();
                all.find(|known| known.word().eq_ignore_ascii_case(text.trim()))
                    .ok_or_else(|| $crate::text::unknown($what, text, [$($word),+]))
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.word())
            }
        }

        $crate::text::deserialize_from_str!($name);
        $crate::text::schema!($name, { "type": "string", "enum": [$($word),+] });
    };
}
pub(crate) use keywords;

/// Implements `Deserialize` for a type that is written as a string.
macro_rules! deserialize_from_str {
    ($name:ident) => {
        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
                String::deserialize(from)?.parse().map_err(serde::de::Error::custom)
            }
        }
    };
}
pub(crate) use deserialize_from_str;

/// The error for a name that is not among `known`.
pub(crate) fn unknown<'a>(what: &str, given: &str, known: impl IntoIterator<Item = &'a str>) -> Error {
    let shown: String = given.chars().take(MAX_NAME).collect();
    Error::new(format!("unknown {what} `{shown}`")).help(suggest(&shown, known))
}

/// The nearest of `known` as a question, or all of them when none is near.
pub(crate) fn suggest<'a>(given: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let given = given.to_lowercase();
    let known: Vec<&str> = known.into_iter().collect();
    let likeness = |word: &str| {
        let word = word.to_lowercase();
        strsim::normalized_damerau_levenshtein(&given, &word).max(strsim::jaro_winkler(&given, &word) - 0.25)
    };
    // Reversed, because `max_by` keeps the last of equals and the first is the likelier.
    let nearest = known.iter().rev().map(|word| (likeness(word), word)).max_by(|a, b| a.0.total_cmp(&b.0));
    match nearest {
        None => "there are none".into(),
        Some((likeness, word)) if likeness >= 0.6 => format!("did you mean `{word}`?"),
        Some(_) => {
            let listed: Vec<String> = known.iter().take(MAX_LISTED).map(|word| format!("`{word}`")).collect();
            let more = if known.len() > MAX_LISTED { ", ..." } else { "" };
            format!("use one of {}{more}", listed.join(", "))
        }
    }
}

/// Names go into URLs, command lines and logs as they are, so they are plain words.
pub(crate) fn check_name(name: &str) -> Result<()> {
    let plain = name.chars().all(|c| c.is_alphanumeric() || c == '_' || c == '-');
    if plain && !name.starts_with('-') && (1..=MAX_NAME).contains(&name.chars().count()) {
        return Ok(());
    }
    Err(Error::new(format!("`{name}` cannot be a name"))
        .help(format!("use 1 to {MAX_NAME} letters, digits, `_` and `-`, with no `-` in front")))
}

/// Displays text with its control characters escaped, so that it cannot drive a terminal or forge a
/// line of the log.
pub(crate) struct Printable<'a>(pub &'a str);

impl fmt::Display for Printable<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|c| match c.is_control() {
            true => write!(f, "{}", c.escape_default()),
            false => f.write_char(c),
        })
    }
}

/// Displays bytes as `01 04 10 10`.
pub(crate) struct Hex<'a>(pub &'a [u8]);

impl fmt::Display for Hex<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut bytes = self.0.iter().enumerate();
        bytes.try_for_each(|(i, byte)| write!(f, "{}{byte:02X}", if i == 0 { "" } else { " " }))
    }
}

/// Reads `01 04`, `0104` or `01-04`.
pub(crate) fn parse_hex(text: &str) -> Option<Vec<u8>> {
    let digits = text.chars().filter(|c| !c.is_whitespace() && !"-:,".contains(*c));
    let digits: Vec<u32> = digits.map(|c| c.to_digit(16)).collect::<Option<_>>()?;
    digits.chunks(2).map(|pair| Some((pair[0] << 4 | pair.get(1)?) as u8)).collect()
}

/// Bytes that are a string of hex digits in a file.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct HexBytes(pub Vec<u8>);

impl std::str::FromStr for HexBytes {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        parse_hex(text)
            .map(Self)
            .ok_or_else(|| Error::new("these are not bytes in hex").help("write them as \"00 FF\""))
    }
}

deserialize_from_str!(HexBytes);
super::schema!(HexBytes, { "type": "string", "description": "Bytes in hex.", "examples": ["00 FF"] });

impl serde::Serialize for HexBytes {
    fn serialize<S: serde::Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let digits = self.0.iter().flat_map(|byte| [byte >> 4, byte & 0x0F]);
        to.serialize_str(
            &digits.map(|digit| char::from(b"0123456789ABCDEF"[usize::from(digit)])).collect::<String>(),
        )
    }
}
