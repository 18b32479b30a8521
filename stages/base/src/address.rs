//! The web address of a file. Its password and a part of its query may be secret, so they are sent but never shown or
//! stored.

mod query;

use std::collections::BTreeMap;
use std::fmt::{self, Debug, Display};
use std::path::Path;

use http::Uri;
use percent_encoding::percent_decode_str;
use serde::{Serialize, Serializer};

use crate::paths::{MEMBERS_MARK, extension};
use crate::{Error, Location, Result};

const SCHEMES: [&str; 4] = ["http://", "https://", "s3://", "gs://"];
/// Nothing is fetched by these, but an error may quote them with their passwords.
const OTHER_SCHEMES: [&str; 3] = ["ftp://", "ftps://", "sftp://"];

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
    /// The pattern of the members, if the file is an archive of which only some are meant.
    pub members: Option<&'a str>,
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
        let (rest, members) = split(rest, MEMBERS_MARK);
        let (path, query) = split(rest, "?");
        // The query may stand before the members, or after them.
        let (members, query) = match (members.map(|members| split(members, "?")), query) {
            (Some((members, last_query)), None) => (Some(members), last_query),
            _ => (members, query),
        };
        Self { scheme, credentials, host, path, query, members }
    }

    /// A password with an unescaped `/` ends up where the port is.
    fn has_sound_host(&self) -> bool {
        let port = self.host.rsplit(']').next().and_then(|rest| rest.split_once(':'));
        !self.host.is_empty()
            && port.is_none_or(|(_, port)| port.parse::<u16>().is_ok())
            && format!("http://{}/", self.host).parse::<Uri>().is_ok()
    }

    fn shown(&self) -> String {
        let scheme = self.scheme.to_lowercase();
        if !self.has_sound_host() {
            return format!("{scheme}://…");
        }
        let query = self.query.map(query::shown);
        Parts { scheme: &scheme, credentials: None, query: query.as_deref(), ..*self }.joined()
    }

    fn joined(&self) -> String {
        let credentials = self.credentials.map(|credentials| format!("{credentials}@")).unwrap_or_default();
        let query = self.query.map(|query| format!("?{query}")).unwrap_or_default();
        let members = self.members.map(|members| format!("{MEMBERS_MARK}{members}")).unwrap_or_default();
        format!("{}://{credentials}{}{}{query}{members}", self.scheme, self.host, self.path)
    }
}

fn split<'a>(text: &'a str, mark: &str) -> (&'a str, Option<&'a str>) {
    text.split_once(mark).map_or((text, None), |(before, after)| (before, Some(after)))
}

fn starts_with_any(text: &str, schemes: &[&str]) -> bool {
    schemes
        .iter()
        .any(|scheme| text.get(..scheme.len()).is_some_and(|start| start.eq_ignore_ascii_case(scheme)))
}

/// What to write in the place of an address of a kind that is not fetched. `None` for any other text.
pub fn advice_on_other_kind(text: &str) -> Option<&'static str> {
    if starts_with_any(text, &OTHER_SCHEMES) {
        Some("most such servers also answer at https://; otherwise download the file, and give its path")
    } else if text.starts_with("/vsi") && !Path::new(text).exists() {
        Some(
            "leave out GDAL's prefix: write https://…, s3://… or gs://…, and a member of a zip as archive.zip!/member",
        )
    } else {
        None
    }
}

/// Whether the value of a key that takes a path is an address.
pub fn is_address(path: impl AsRef<Path>) -> bool {
    path.as_ref().to_str().is_some_and(|text| starts_with_any(text, &SCHEMES))
}

/// Any text, with each address in it as it may be shown.
pub fn hide_secrets(text: &str) -> String {
    let mut hidden = String::new();
    let mut rest = text;
    let starts_an_address =
        |text: &str| starts_with_any(text, &SCHEMES) || starts_with_any(text, &OTHER_SCHEMES);
    while let Some((start, _)) = rest.char_indices().find(|&(start, _)| starts_an_address(&rest[start..])) {
        let (before, from_address) = rest.split_at(start);
        // An address in quotes may hold spaces, and the other kind of quote.
        let end = match before.chars().next_back().filter(|letter| ['"', '\''].contains(letter)) {
            Some(quote) => from_address.find([quote, '\n']),
            None if before.is_empty() || before.ends_with('=') => from_address.find('\n'),
            None if before.ends_with('/') => from_address.find(['"', '\n']),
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

/// A name from a server, made safe on any file system.
pub fn safe_file_name(name: &str) -> String {
    let safe = name.replace(|letter: char| letter.is_control() || r#"/\:*?"<>|[]"#.contains(letter), "_");
    match safe.trim_matches(['.', ' ']) {
        "" => "download".to_owned(),
        name => name.to_owned(),
    }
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
        let own = Parts::of(shown);
        let mirror = Parts::of(mirror.trim_end_matches('/'));
        let path = format!("{}{}", mirror.path, own.path);
        self.0.insert(shown.to_owned(), Parts { path: &path, members: own.members, ..mirror }.joined());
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
        self.path_from_end().next().unwrap_or_else(|| safe_file_name(""))
    }

    /// The extension of its file, in lowercase.
    pub fn extension(&self) -> String {
        extension(Path::new(&self.file_name()))
    }

    /// The pattern of the members that it names in an archive, if it names any.
    pub fn members(&self) -> Option<&str> {
        Parts::of(&self.shown).members
    }

    /// The address of the whole file, whatever members of it this names.
    pub fn without_members(&self) -> Self {
        let change = |text: &str| Parts { members: None, ..Parts::of(text) }.joined();
        Self { shown: change(&self.shown), full: change(&self.full) }
    }

    /// The parts of its path, the last first.
    pub fn path_from_end(&self) -> impl Iterator<Item = String> {
        let parts = Parts::of(&self.shown).path.rsplit('/').filter(|part| !part.is_empty());
        parts.map(|part| safe_file_name(&percent_decode_str(part).decode_utf8_lossy()))
    }

    /// What releases that hid every query called it, if that is something else.
    pub fn earlier_name(&self) -> Option<String> {
        let query = query::wholly_hidden(self.parts_to_send().ok()?.query?);
        let name = Parts { query: Some(&query), ..Parts::of(&self.shown) }.joined();
        (name != self.shown).then_some(name)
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
        if parts.query.is_some_and(query::is_incomplete) {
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
        assert!(address(&shown("id=1&key=a")).parts_to_send().is_err());
        assert!(address(&shown("download=1")).parts_to_send().is_ok());
    }

    #[test]
    fn no_text_keeps_a_secret() {
        let texts = [
            "path = 'https://ann:SECRET@data.example/a.tif'",
            "path = \"HTTP://data.example/a b.tif?key=it's SECRET\" # é",
            "path = 'ftp://ann:SECRET@data.example/a.tif'",
            "path = '/vsicurl/https://ann:SECRET@data.example/a.tif?t=a SECRET'",
            "--set dem.path=https://ann:SECRET/1@data.example/a.tif",
            "[\"http://a.example/x\", \"http://b.example/y?SECRET\"]",
        ];
        for text in texts {
            assert!(!hide_secrets(text).contains("SECRET"), "{text}");
        }
        assert_eq!(hide_secrets("see https://data.example/a, é"), "see https://data.example/a, é");
    }

    #[test]
    fn members_stand_before_or_after_the_query() {
        for written in
            ["http://data.example/a.zip?download=1!/b/*.csv", "http://data.example/a.zip!/b/*.csv?download=1"]
        {
            let address = address(written);
            assert_eq!((address.members(), address.file_name().as_str()), (Some("b/*.csv"), "a.zip"));
            assert_eq!(address.without_members().to_string(), "http://data.example/a.zip?download=1");
        }
    }

    #[test]
    fn a_name_stays_in_its_folder() {
        assert_eq!(address("http://data.example/a/..%2F..%2Fb.csv?x").file_name(), "_.._b.csv");
        assert_eq!(address("http://data.example/..").file_name(), "download");
    }
}
