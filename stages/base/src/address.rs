//! The web address of a file. Its password and its query may be secret, so they are sent but never shown or stored.

use std::collections::BTreeMap;
use std::fmt::{self, Debug, Display};
use std::path::Path;

use http::Uri;
use percent_encoding::percent_decode_str;
use serde::{Serialize, Serializer};
use sitesel_cache::Digest;

use crate::paths::extension;
use crate::{Error, Location, Result};

const SCHEMES: [&str; 2] = ["http://", "https://"];
/// A shown address has this and a digest in the place of its query, so that two queries stay two files.
const HIDDEN: &str = "hidden=";
const DIGEST_LENGTH: usize = 16;
/// These parameters only sign a request. A new signature does not make another file.
const SIGNATURE_NAMES: [&str; 3] = ["sig", "signature", "expires"];
const SIGNATURE_PREFIXES: [&str; 2] = ["x-amz-", "x-goog-"];

#[derive(Clone, PartialEq)]
pub struct Address {
    shown: String,
    /// What is asked for.
    full: String,
}

/// What is asked for in the place of each shown address of a campaign.
#[derive(Clone, Default, PartialEq)]
pub struct FullAddresses(BTreeMap<String, String>);

/// The parts of an address, as they are written.
pub struct Parts<'a> {
    pub scheme: &'a str,
    pub credentials: Option<&'a str>,
    pub host: &'a str,
    pub path: &'a str,
    pub query: Option<&'a str>,
}

impl<'a> Parts<'a> {
    fn of(text: &'a str) -> Self {
        let (scheme, rest) = text.split_once("://").unwrap_or(("", text));
        let (authority, rest) = rest.split_at(rest.find(['/', '?', '#']).unwrap_or(rest.len()));
        let rest = rest.split('#').next().unwrap_or_default();
        let (credentials, host) = match authority.rsplit_once('@') {
            Some((credentials, host)) => (Some(credentials), host),
            None => (None, authority),
        };
        let (path, query) = match rest.split_once('?') {
            Some((path, query)) => (path, Some(query)),
            None => (rest, None),
        };
        Self { scheme, credentials, host, path, query }
    }

    /// A password with an unescaped `/` ends up where the port is.
    fn has_sound_host(&self) -> bool {
        let port = self.host.rsplit(']').next().and_then(|rest| rest.split_once(':'));
        !self.host.is_empty()
            && port.is_none_or(|(_, port)| port.parse::<u16>().is_ok())
            && format!("http://{}/", self.host).parse::<Uri>().is_ok()
    }

    fn hides_its_query(&self) -> bool {
        self.query.and_then(|query| query.strip_prefix(HIDDEN)).is_some_and(|digest| {
            digest.len() == DIGEST_LENGTH && digest.bytes().all(|byte| byte.is_ascii_hexdigit())
        })
    }

    fn shown(&self) -> String {
        let scheme = self.scheme.to_lowercase();
        if !self.has_sound_host() {
            return format!("{scheme}://…");
        }
        let query = match self.query {
            None => String::new(),
            Some(query) if self.hides_its_query() => format!("?{query}"),
            Some(query) => {
                let naming: Vec<&str> = query.split('&').filter(|pair| !is_signature(pair)).collect();
                format!("?{HIDDEN}{}", &Digest::of_json(&naming).to_string()[..DIGEST_LENGTH])
            }
        };
        format!("{scheme}://{}{}{query}", self.host, self.path)
    }
}

fn is_signature(pair: &str) -> bool {
    let name = pair.split('=').next().unwrap_or_default().to_lowercase();
    SIGNATURE_NAMES.contains(&name.as_str())
        || SIGNATURE_PREFIXES.iter().any(|prefix| name.starts_with(prefix))
}

fn starts_with_scheme(text: &str) -> bool {
    SCHEMES
        .iter()
        .any(|scheme| text.get(..scheme.len()).is_some_and(|start| start.eq_ignore_ascii_case(scheme)))
}

/// Whether the value of a key that takes a path is an address.
pub fn is_address(path: impl AsRef<Path>) -> bool {
    path.as_ref().to_str().is_some_and(starts_with_scheme)
}

/// Any text, with each address in it as it may be shown.
pub fn hide_secrets(text: &str) -> String {
    let mut hidden = String::new();
    let mut rest = text;
    while let Some((start, _)) = rest.char_indices().find(|&(start, _)| starts_with_scheme(&rest[start..])) {
        let (before, from_address) = rest.split_at(start);
        // An address in quotes may hold spaces, and the other kind of quote.
        let end = match before.chars().next_back().filter(|letter| ['"', '\''].contains(letter)) {
            Some(quote) => from_address.find([quote, '\n']),
            None if before.is_empty() || before.ends_with('=') => from_address.find('\n'),
            None => from_address.find(char::is_whitespace),
        };
        let (address, after) = from_address.split_at(end.unwrap_or(from_address.len()));
        let parts = Parts::of(address);
        let has_secret = parts.query.is_some() || address.contains('@');
        hidden += before;
        hidden += &if has_secret { parts.shown() } else { address.to_owned() };
        rest = after;
    }
    hidden + rest
}

impl FullAddresses {
    /// Keeps an address, and returns it as it may be shown. `None` if it is not a usable one.
    pub fn add(&mut self, written: &str) -> Option<String> {
        let parts = Parts::of(written);
        if !parts.has_sound_host() {
            return None;
        }
        let shown = parts.shown();
        if shown != written {
            self.0.insert(shown.clone(), written.to_owned());
        }
        Some(shown)
    }

    /// Asks a mirror for a file, under the same path as on its own host.
    pub fn redirect(&mut self, shown: &str, mirror: &str) {
        self.0.insert(shown.to_owned(), format!("{}{}", mirror.trim_end_matches('/'), Parts::of(shown).path));
    }

    pub fn extend(&mut self, others: Self) {
        self.0.extend(others.0);
    }

    /// `None` if the file is on this machine.
    pub fn get(&self, location: &Location) -> Option<Address> {
        let shown = location.address()?;
        let full = self.0.get(shown).map_or(shown, String::as_str);
        Some(Address { shown: shown.to_owned(), full: full.to_owned() })
    }
}

impl Debug for FullAddresses {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_set().entries(self.0.keys()).finish()
    }
}

impl Address {
    pub fn host(&self) -> &str {
        Parts::of(&self.shown).host
    }

    /// The last part of its path, as a name that is safe on any file system.
    pub fn file_name(&self) -> String {
        let last = Parts::of(&self.shown).path.rsplit('/').find(|part| !part.is_empty()).unwrap_or_default();
        let decoded = percent_decode_str(last).decode_utf8_lossy();
        let safe =
            decoded.replace(|letter: char| letter.is_control() || r#"/\:*?"<>|[]"#.contains(letter), "_");
        match safe.trim_matches(['.', ' ']) {
            "" => "download".to_owned(),
            name => name.to_owned(),
        }
    }

    /// The extension of its file, in lowercase.
    pub fn extension(&self) -> String {
        extension(Path::new(&self.file_name()))
    }

    /// The address with `new` in the place of `old`.
    pub fn replacing(&self, old: &str, new: &str) -> Self {
        Self { shown: self.shown.replace(old, new), full: self.full.replace(old, new) }
    }

    /// The address of the file beside it that has another extension.
    pub fn sidecar(&self, extension: &str) -> Self {
        let change = |text: &str| {
            let path = Parts::of(text).path;
            let stem = path.rsplit_once('.').map_or(path, |(stem, _)| stem);
            text.replacen(path, &format!("{stem}.{extension}"), 1)
        };
        Self { shown: change(&self.shown), full: change(&self.full) }
    }

    /// Its parts with their secrets, which only a request may hold.
    pub fn parts_to_send(&self) -> Result<Parts<'_>> {
        let parts = Parts::of(&self.full);
        if parts.hides_its_query() {
            return Err(Error::input(
                format!("{self}: the end of this address was not recorded, as it may be secret"),
                "write the whole address in the campaign file",
            ));
        }
        Ok(parts)
    }
}

impl Display for Address {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.shown)
    }
}

impl Serialize for Address {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        self.shown.serialize(serializer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn address(written: &str) -> Address {
        let mut all = FullAddresses::default();
        let shown = all.add(written).unwrap();
        all.get(&Location::Web(shown)).unwrap()
    }

    #[test]
    fn a_new_signature_is_the_same_file_and_another_query_is_not() {
        let shown = |query: &str| address(&format!("https://data.example/get?{query}")).to_string();
        assert_eq!(shown("id=1&X-Amz-Signature=a"), shown("id=1&X-Amz-Signature=b"));
        assert_ne!(shown("id=1"), shown("id=2"));
        assert_eq!(address(&shown("id=1")).to_string(), shown("id=1"));
        assert!(address(&shown("id=1")).parts_to_send().is_err());
    }

    #[test]
    fn no_text_keeps_a_secret() {
        let texts = [
            "path = 'https://ann:SECRET@data.example/a.tif'",
            "path = \"HTTP://data.example/a b.tif?key=it's SECRET\" # é",
            "--set dem.path=https://ann:SECRET/1@data.example/a.tif",
            "[\"http://a.example/x\", \"http://b.example/y?SECRET\"]",
        ];
        for text in texts {
            assert!(!hide_secrets(text).contains("SECRET"), "{text}");
        }
        assert_eq!(hide_secrets("see https://data.example/a, é"), "see https://data.example/a, é");
    }

    #[test]
    fn a_name_stays_in_its_folder() {
        assert_eq!(address("http://data.example/a/..%2F..%2Fb.csv?x").file_name(), "_.._b.csv");
        assert_eq!(address("http://data.example/..").file_name(), "download");
    }
}
