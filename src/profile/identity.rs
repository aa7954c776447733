//! What a device says about itself, for functions 11 and 2B/0E (Application Protocol §6.13, §6.21).

use std::collections::BTreeMap;

use serde::Deserialize;

use crate::text::{Error, Result};

/// The most that fits a reply beside its header.
const MAX_OBJECT: usize = 244;

#[derive(Debug, Clone, Default, Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct IdentityFile {
    server_id: Option<u8>,
    vendor: Option<String>,
    product_code: Option<String>,
    revision: Option<String>,
    url: Option<String>,
    product_name: Option<String>,
    model_name: Option<String>,
    application_name: Option<String>,
    /// The vendor's own objects, by id from 128.
    #[serde(default)]
    objects: BTreeMap<String, String>,
}

#[derive(Debug)]
pub(crate) struct Identity {
    pub server_id: u8,
    /// By object id. The three basic objects are always there.
    pub objects: BTreeMap<u8, String>,
}

impl Identity {
    pub(super) fn new(file: IdentityFile, profile: &str) -> Result<Self> {
        let standard = [
            file.vendor.or(Some("phantombus".into())),
            file.product_code.or(Some(profile.into())),
            file.revision.or(Some("1.0".into())),
            file.url,
            file.product_name,
            file.model_name,
            file.application_name,
        ];
        let mut objects: BTreeMap<u8, String> =
            (0..).zip(standard).filter_map(|(id, text)| Some((id, text?))).collect();
        for (id, text) in file.objects {
            let Ok(id @ 128..) = id.parse::<u8>() else {
                return Err(Error::new(format!("`{id}` is no private object id")).help("use 128 to 255"));
            };
            objects.insert(id, text);
        }
        match objects.iter().find(|(_, text)| text.len() > MAX_OBJECT) {
            Some((id, _)) => Err(Error::new(format!("object {id} does not fit a reply"))
                .help(format!("shorten it to {MAX_OBJECT} bytes"))),
            None => Ok(Self { server_id: file.server_id.unwrap_or(1), objects }),
        }
    }
}
