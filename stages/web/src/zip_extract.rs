//! Copies some members of a zip on the web into a small zip. Only its directory and those members are fetched.

use std::cell::RefCell;
use std::collections::HashSet;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::Path;
use std::rc::Rc;

use sitesel_base::address::Address;
use sitesel_base::paths::{extension, matches_member};
use sitesel_base::{Error, Result};
use sitesel_files::archive::no_such_member;
use sitesel_files::formats::{SIDECARS, has_known_extension};
use zip::result::{ZipError, ZipResult};
use zip::{ZipArchive, ZipWriter};

use crate::ranged_file::{Opened, RangedFile};
use crate::web_files::{LocalCopy, WebFiles};

/// The header before a member has its name and a few fields, and is seldom longer than this.
const HEADER_BYTES: u64 = 512;
/// The directory is at the end, and this much of it is asked for at once.
const TAIL_BYTES: u64 = 65_536;

pub enum OpenedZip<'a> {
    Zip(Box<RemoteZip<'a>>),
    /// It is no zip, so all of it was fetched.
    Other(Box<LocalCopy>),
    Absent,
}

pub struct RemoteZip<'a> {
    address: Address,
    archive: ZipArchive<Box<dyn ReadAndSeek + 'a>>,
    /// `None` if the whole zip is on this machine.
    remote: Option<Rc<RefCell<Remote<'a>>>>,
    /// The names of the members, in the order of the directory.
    pub names: Vec<String>,
    pub fetched_on: String,
}

trait ReadAndSeek: Read + Seek {}

impl<T: Read + Seek> ReadAndSeek for T {}

struct Remote<'a> {
    file: RangedFile<'a>,
    /// Why the last read failed. The reader of zips would pass on only its text.
    failure: Option<Error>,
}

struct RemoteReader<'a> {
    remote: Rc<RefCell<Remote<'a>>>,
    position: u64,
}

impl Read for RemoteReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Remote { file, failure } = &mut *self.remote.borrow_mut();
        let end = file.size().min(self.position.saturating_add(buffer.len() as u64));
        let bytes = file
            .read(self.position..end)
            .map_err(|error| io::Error::other(failure.insert(error).to_string()))?;
        buffer[..bytes.len()].copy_from_slice(&bytes);
        self.position += bytes.len() as u64;
        Ok(bytes.len())
    }
}

impl Seek for RemoteReader<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
            SeekFrom::End(offset) => self.remote.borrow().file.size().checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

fn failure(address: &Address, remote: Option<&Rc<RefCell<Remote<'_>>>>, cause: &ZipError) -> Error {
    remote.and_then(|remote| remote.borrow_mut().failure.take()).unwrap_or_else(|| {
        let remedy = "check the address; `--set input.force_refresh=true` fetches it again";
        Error::input(format!("{address}: is not a readable zip: {cause}"), remedy)
    })
}

impl<'a> RemoteZip<'a> {
    /// `address` names no members.
    pub fn open(web: &'a WebFiles<'a>, address: &Address) -> Result<OpenedZip<'a>> {
        match RangedFile::open(web, address)? {
            Opened::Absent => return Ok(OpenedZip::Absent),
            Opened::OnlyWhole => {}
            Opened::Ranged(mut file) => {
                let size = file.size();
                if file.read(0..size.min(2))? == b"PK" {
                    file.fetch(std::iter::once(size.saturating_sub(TAIL_BYTES)..size).collect())?;
                    let fetched_on = file.fetched_on().to_owned();
                    let remote = Rc::new(RefCell::new(Remote { file: *file, failure: None }));
                    let reader = RemoteReader { remote: Rc::clone(&remote), position: 0 };
                    return Self::read_directory(address, Box::new(reader), Some(remote), fetched_on);
                }
            }
        }
        let Some(whole) = web.obtain(address)? else { return Ok(OpenedZip::Absent) };
        if extension(&whole.path) != "zip" {
            return Ok(OpenedZip::Other(Box::new(whole)));
        }
        let file = File::open(&whole.path).map_err(Error::reading(&whole.path))?;
        Self::read_directory(address, Box::new(BufReader::new(file)), None, whole.download.fetched)
    }

    fn read_directory(
        address: &Address,
        reader: Box<dyn ReadAndSeek + 'a>,
        remote: Option<Rc<RefCell<Remote<'a>>>>,
        fetched_on: String,
    ) -> Result<OpenedZip<'a>> {
        let failed = |cause| failure(address, remote.as_ref(), &cause);
        let archive = ZipArchive::new(reader).map_err(failed)?;
        let names = archive
            .file_names()
            .map(|name| Ok(name?.replace('\\', "/")))
            .collect::<ZipResult<_>>()
            .map_err(failed)?;
        Ok(OpenedZip::Zip(Box::new(Self { address: address.clone(), archive, remote, names, fetched_on })))
    }

    /// The name for a zip of some of its members.
    pub fn file_name(&self) -> String {
        let name = self.address.path_from_end().take(2).find(|name| has_known_extension(name));
        let name = name.unwrap_or_else(|| self.address.file_name());
        if extension(Path::new(&name)) == "zip" { name } else { format!("{name}.zip") }
    }

    /// The places in `names` of the files that a pattern matches, or of all. Fails if there are none.
    pub fn matching(&self, shown: &Address, pattern: Option<&str>) -> Result<Vec<usize>> {
        let is_matched =
            |name: &str| !name.ends_with('/') && pattern.is_none_or(|pattern| matches_member(pattern, name));
        let places: Vec<usize> =
            (0..self.names.len()).filter(|&place| is_matched(&self.names[place])).collect();
        if places.is_empty() {
            return Err(no_such_member(Path::new(&shown.to_string()), pattern.unwrap_or("*"), &self.names));
        }
        Ok(places)
    }

    /// Some members, and those that belong beside them, such as the `.dbf` of a shapefile.
    pub fn with_sidecars(&self, places: &[usize]) -> Vec<usize> {
        fn stem(name: &str) -> &str {
            name.rsplit_once('.').map_or(name, |(stem, _)| stem)
        }
        let names: HashSet<&str> = places.iter().map(|&place| self.names[place].as_str()).collect();
        let stems: HashSet<&str> = names.iter().map(|name| stem(name)).collect();
        let is_wanted = |name: &str| match extension(Path::new(name)).as_str() {
            _ if names.contains(name) => true,
            kind if SIDECARS.contains(&kind) || ["dbf", "sbn", "sbx"].contains(&kind) => {
                stems.contains(stem(name))
            }
            _ => name.strip_suffix(".aux.xml").is_some_and(|dataset| names.contains(dataset)),
        };
        (0..self.names.len()).filter(|&place| is_wanted(&self.names[place])).collect()
    }

    /// Writes a zip of some members, which stay compressed as they are.
    pub fn write(&mut self, places: &[usize], path: &Path) -> Result<()> {
        let failed = |cause| failure(&self.address, self.remote.as_ref(), &cause);
        if let Some(remote) = &self.remote {
            let size = remote.borrow().file.size();
            let range_of = |&place: &usize| -> ZipResult<Range<u64>> {
                let entry = self.archive.by_index_data(place)?;
                let end =
                    entry.header_start().saturating_add(entry.compressed_size()).saturating_add(HEADER_BYTES);
                Ok(entry.header_start().min(size)..end.min(size))
            };
            let ranges = places.iter().map(range_of).collect::<ZipResult<_>>().map_err(failed)?;
            remote.borrow_mut().file.fetch(ranges)?;
        }
        let mut writer = ZipWriter::new(BufWriter::new(File::create(path).map_err(Error::writing(path))?));
        for &place in places {
            self.archive
                .by_index_raw(place)
                .and_then(|member| writer.raw_copy_file(member))
                .map_err(failed)?;
        }
        writer.finish().map_err(failed)?.flush().map_err(Error::writing(path))
    }
}
