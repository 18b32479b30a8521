//! Where a user's file is.

use std::borrow::Cow;
use std::fmt::{self, Display};
use std::path::{Path, PathBuf};

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};

use crate::address::is_address;
use crate::paths::file_name;

/// The type of every key that names a file to read. It is written as its path, or as its address.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(from = "PathBuf", into = "PathBuf")]
pub enum Location {
    /// A file, a folder or a pattern on this machine.
    Local(PathBuf),
    /// An address as it may be shown, which is without its secrets.
    Web(String),
}

impl Location {
    pub fn local(&self) -> Option<&Path> {
        match self {
            Self::Local(path) => Some(path),
            Self::Web(_) => None,
        }
    }

    pub fn address(&self) -> Option<&str> {
        match self {
            Self::Local(_) => None,
            Self::Web(address) => Some(address),
        }
    }

    pub fn is_web(&self) -> bool {
        matches!(self, Self::Web(_))
    }

    /// The path or the address as the name of a file, for messages and for its extension. It is not for opening.
    pub fn as_name(&self) -> &Path {
        match self {
            Self::Local(path) => path,
            Self::Web(address) => Path::new(address),
        }
    }

    pub fn file_name(&self) -> String {
        file_name(self.as_name())
    }
}

impl Default for Location {
    fn default() -> Self {
        Self::Local(PathBuf::new())
    }
}

impl From<PathBuf> for Location {
    fn from(written: PathBuf) -> Self {
        match written.to_str() {
            Some(text) if is_address(text) => Self::Web(text.to_owned()),
            _ => Self::Local(written),
        }
    }
}

impl From<Location> for PathBuf {
    fn from(location: Location) -> Self {
        location.as_name().to_owned()
    }
}

impl Display for Location {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_name().display().fmt(formatter)
    }
}

impl JsonSchema for Location {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        "Location".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"type": "string", "format": "path"})
    }
}
