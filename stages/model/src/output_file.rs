//! A file for the output folder, which is written only when its turn comes.

use std::io::{self, Write};

type Writer<'a> = Box<dyn FnOnce(&mut (dyn Write + Send)) -> io::Result<()> + Send + 'a>;

/// A file to write.
pub struct OutputFile<'a> {
    /// The file's path below the output folder, with `/` between its parts.
    pub path: String,
    /// Its name among the manifest's `outputs`.
    pub key: Option<String>,
    pub write: Writer<'a>,
}

impl<'a> OutputFile<'a> {
    pub fn new(
        path: impl Into<String>,
        write: impl FnOnce(&mut (dyn Write + Send)) -> io::Result<()> + Send + 'a,
    ) -> Self {
        let path: String = path.into();
        Self {
            key: Some(path.replace(".parquet", ".geoparquet").replace('.', "_")),
            path,
            write: Box::new(write),
        }
    }

    pub fn of_bytes(path: &str, bytes: Vec<u8>) -> Self {
        Self::new(path, move |out| out.write_all(&bytes))
    }

    pub fn into_bytes(self) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        (self.write)(&mut bytes)?;
        Ok(bytes)
    }

    pub fn listed_as(self, key: &str) -> Self {
        Self { key: Some(key.to_owned()), ..self }
    }

    pub fn unlisted(self) -> Self {
        Self { key: None, ..self }
    }
}
