//! Fetches a file, whole or in part. A transfer that is cut goes on where it stopped, unless the file has changed.

use std::fs::{self, File};
use std::io::{self, Read, Seek};
use std::ops::Range;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use sitesel_base::text::byte_size;
use sitesel_base::{Error, Result};
use ureq::Body;
use ureq::http::Response;

use super::{AttemptError, BodyKind, Service, copy, header, is_gzipped};
use crate::request::Request;

/// The most bytes that are fetched of one file.
#[derive(Clone, Copy)]
pub struct SizeLimit {
    pub bytes: u64,
    pub remedy: &'static str,
}

impl SizeLimit {
    /// No file of a public service comes near it.
    pub const OF_SERVICES: Self =
        Self { bytes: 20_000_000_000, remedy: "download it yourself, and give its path" };

    /// Fails if `bytes` of `what` are too many.
    pub fn check(self, what: &str, bytes: u64) -> Result<()> {
        if bytes <= self.bytes {
            return Ok(());
        }
        let sizes = [bytes, self.bytes].map(byte_size);
        Err(Error::input(
            format!("{what}: {} or more would be downloaded, and the limit is {}", sizes[0], sizes[1]),
            self.remedy,
        ))
    }
}

/// The start of a file, as far as it has come.
pub struct PartialFile {
    pub file: File,
    /// The file that holds the validator of these bytes.
    pub validator_path: PathBuf,
    /// The header `Content-Disposition` of the last answer.
    pub disposition: Option<String>,
}

/// What tells one state of a file from another.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Edition {
    pub validator: String,
    pub bytes: u64,
}

pub enum RangeAnswer {
    /// It is shorter than was asked only at the end of the file.
    Part(Edition, Vec<u8>),
    /// The server ignores ranges, or gives no way to tell whether two parts are of the same file.
    OnlyWhole,
    NoSuchFile,
}

fn validator(response: &Response<Body>) -> Option<String> {
    header(response, "etag").or_else(|| header(response, "last-modified")).map(str::to_owned)
}

/// The first byte of a partial answer, and the size of its file if that is given.
fn content_range(response: &Response<Body>) -> Option<(u64, Option<u64>)> {
    let range = header(response, "content-range").filter(|_| response.status() == 206)?;
    let (first, rest) = range.strip_prefix("bytes ")?.split_once('-')?;
    Some((first.parse().ok()?, rest.split_once('/')?.1.parse().ok()))
}

fn cannot_store(cause: io::Error) -> AttemptError {
    Error::failure(format!("cannot store a download: {cause}"), "check that the disk has room").into()
}

/// Replaces the content of a file that came compressed. If that fails, the file is left empty.
fn unpack(file: &mut File, name: &str, limit: SizeLimit) -> std::result::Result<(), AttemptError> {
    let mut packed = tempfile::tempfile().map_err(cannot_store)?;
    let mut set_aside = || {
        file.rewind()?;
        io::copy(file, &mut packed)?;
        file.set_len(0)?;
        file.rewind().and(packed.rewind())
    };
    set_aside().map_err(cannot_store)?;
    let mut unpacked = flate2::read::MultiGzDecoder::new(packed).take(limit.bytes.saturating_add(1));
    let outcome = match io::copy(&mut unpacked, file) {
        Ok(bytes) => limit.check(name, bytes).map_err(AttemptError::from),
        Err(cause) => Err(AttemptError::Passing(format!("its compressed answer is damaged ({cause})"))),
    };
    if outcome.is_err() {
        file.set_len(0).map_err(cannot_store)?;
    }
    outcome
}

impl Service {
    /// Downloads a whole file. `check` judges it, and it is fetched afresh if it fails. Gives `false` if there is no
    /// such file.
    pub fn download(
        &self,
        request: &Request,
        partial: &mut PartialFile,
        limit: SizeLimit,
        progress: &dyn Fn(u64, Option<u64>),
        check: impl Fn(&mut File) -> std::result::Result<(), String>,
    ) -> Result<bool> {
        let name = request.shown.as_ref().unwrap_or(&request.url);
        let mut furthest = 0;
        let outcome = self.retry(request, || {
            let (response, start) = self.resume(request, partial)?;
            partial.disposition = response
                .headers()
                .get("content-disposition")
                .map(|value| String::from_utf8_lossy(value.as_bytes()).into_owned());
            // Some servers call a file that is stored compressed an encoding.
            let is_packed =
                is_gzipped(&response) && !request.url.split('?').next().unwrap_or_default().ends_with("gz");
            let file = &mut partial.file;
            let total = response.body().content_length().map(|rest| start + rest);
            limit.check(name, total.unwrap_or(0))?;
            let room = limit.bytes.saturating_sub(start).saturating_add(1);
            let copied = copy(response.into_body(), file, room, |done| progress(start + done, total));
            let reached = file.stream_position().map_err(cannot_store)?;
            limit.check(name, reached)?;
            let has_advanced = reached > furthest.max(start);
            furthest = furthest.max(reached);
            match copied {
                Err(AttemptError::Passing(_) | AttemptError::Silent) if has_advanced => {
                    return Err(AttemptError::Advanced);
                }
                other => other?,
            }
            if is_packed {
                unpack(file, name, limit)?;
            }
            file.rewind().map_err(cannot_store)?;
            check(file).map_err(|problem| {
                file.set_len(0).map_or_else(cannot_store, |()| AttemptError::Passing(problem))
            })
        });
        Ok(outcome?.is_some())
    }

    /// Asks for what `partial` lacks, and cuts it to where the answer starts, which is also returned.
    fn resume(
        &self,
        request: &Request,
        partial: &mut PartialFile,
    ) -> std::result::Result<(Response<Body>, u64), AttemptError> {
        let known = fs::read_to_string(&partial.validator_path).ok().filter(|known| !known.is_empty());
        // The client of a service checks the whole file. Nothing else would show that a user's was mixed.
        let may_resume = known.is_some() || request.shown.is_none();
        let held = if may_resume { partial.file.metadata().map_err(cannot_store)?.len() } else { 0 };
        let rest = format!("bytes={held}-");
        let response = self.send(request, if held > 0 { BodyKind::Range(&rest) } else { BodyKind::File })?;

        let current = validator(&response);
        let is_same_file = known.is_none() || known == current;
        let is_resumed = is_same_file && content_range(&response).is_some_and(|(first, _)| first == held);
        let start = if is_resumed { held } else { 0 };
        partial
            .file
            .set_len(start)
            .and_then(|()| partial.file.seek(io::SeekFrom::End(0)))
            .map_err(cannot_store)?;
        if !is_resumed && response.status() != 200 {
            return Err(AttemptError::Passing("the download could not be resumed".to_owned()));
        }
        if current != known {
            fs::write(&partial.validator_path, current.unwrap_or_default()).map_err(cannot_store)?;
        }
        Ok((response, start))
    }

    /// Fetches some bytes of a file.
    pub fn range(&self, request: &Request, wanted: Range<u64>) -> Result<RangeAnswer> {
        let mut bytes = Vec::new();
        let mut first_edition = None;
        let answer = self.retry(request, || {
            let from = wanted.start + bytes.len() as u64;
            let response =
                self.send(request, BodyKind::Range(&format!("bytes={from}-{}", wanted.end - 1)))?;
            let (Some((first, Some(size))), Some(validator)) =
                (content_range(&response), validator(&response))
            else {
                return Ok(RangeAnswer::OnlyWhole);
            };
            let edition = Edition { validator, bytes: size };
            if first != from || is_gzipped(&response) {
                return Ok(RangeAnswer::OnlyWhole);
            }
            if *first_edition.get_or_insert_with(|| edition.clone()) != edition {
                bytes.clear();
                first_edition = None;
                return Err(AttemptError::Passing("the file keeps changing on the server".to_owned()));
            }
            let before = bytes.len();
            let length = wanted.end.min(size).saturating_sub(wanted.start) as usize;
            let copied = copy(response.into_body(), &mut bytes, (length - before + 1) as u64, |_| {});
            if bytes.len() >= length {
                bytes.truncate(length);
                return Ok(RangeAnswer::Part(edition, std::mem::take(&mut bytes)));
            }
            if bytes.len() > before {
                return Err(AttemptError::Advanced);
            }
            copied?;
            Err(AttemptError::Passing("its answer is empty".to_owned()))
        });
        Ok(answer?.unwrap_or(RangeAnswer::NoSuchFile))
    }
}
