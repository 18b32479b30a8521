//! A file on the web of which only some bytes are fetched. They are kept, and never mixed with those of another edition.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;

use sitesel_base::address::Address;
use sitesel_base::{Error, Result};
use sitesel_cache::Digest;

use crate::held_ranges::{HeldParts, HeldRanges};
use crate::http::{RangeAnswer, WEB};
use crate::request::Request;
use crate::store::{Store, today};
use crate::web_files::{WebFiles, not_found};

/// The least that is fetched for a small read, as the next one is usually near.
const READ_AHEAD_BYTES: u64 = 16_384;
/// A gap this small costs less than another request.
const MAX_GAP_BYTES: u64 = 2048;
const MAX_PIECE_BYTES: u64 = 8_000_000;
/// Servers behind a balancer may each give one file another `ETag`, so a piece is asked for this often.
const ATTEMPTS_AT_EDITION: usize = 3;

pub enum Opened<'a> {
    Ranged(Box<RangedFile<'a>>),
    OnlyWhole,
    Absent,
}

pub struct RangedFile<'a> {
    web: &'a WebFiles<'a>,
    address: Address,
    /// Its name in the store.
    name: String,
    parts: HeldParts,
    /// The piece that was read last. It has been checked.
    loaded: Option<(Digest, File)>,
    _lock: Option<File>,
}

/// Spares later runs the request for a tile that does not exist.
pub fn remember_absent(store: &Store, address: &Address) -> Result<()> {
    match store.held_ranges(&address.to_string()) {
        Some(HeldRanges::Absent) => Ok(()),
        _ => store.save_ranges(&address.to_string(), &HeldRanges::Absent),
    }
}

impl<'a> RangedFile<'a> {
    pub fn open(web: &'a WebFiles<'a>, address: &Address) -> Result<Opened<'a>> {
        // An address has one edition here. If it is held whole, its parts are read from that copy.
        if web.held(address).is_some() {
            return Ok(Opened::OnlyWhole);
        }
        let store = &web.store;
        let lock = (!store.is_offline()).then(|| store.lock(&format!("parts of {address}"))).transpose()?;
        let name = store.name_of(address);
        let earlier = store.held_ranges(&name);
        let with = |parts| Self {
            web,
            address: address.clone(),
            name: name.clone(),
            parts,
            loaded: None,
            _lock: lock,
        };
        match &earlier {
            _ if store.refreshes() => {}
            Some(HeldRanges::Absent) => return Ok(Opened::Absent),
            Some(HeldRanges::Whole) => return Ok(Opened::OnlyWhole),
            Some(HeldRanges::Parts(parts)) => return Ok(Opened::Ranged(Box::new(with(parts.clone())))),
            None => {}
        }
        store.check_may_fetch(&address.to_string())?;
        let (edition, start) = match WEB.range(&Request::for_file(address)?, 0..READ_AHEAD_BYTES)? {
            RangeAnswer::Part(edition, start) => (edition, start),
            RangeAnswer::OnlyWhole => {
                return store.save_ranges(&name, &HeldRanges::Whole).map(|()| Opened::OnlyWhole);
            }
            RangeAnswer::NoSuchFile => return Ok(Opened::Absent),
        };
        let pieces = [(0, (start.len() as u64, store.put_bytes(&start)?))].into();
        let fetched = match earlier {
            Some(HeldRanges::Parts(parts)) if parts.edition == edition => parts.fetched,
            _ => today(),
        };
        let file = with(HeldParts { edition, fetched, pieces });
        file.save()?;
        Ok(Opened::Ranged(Box::new(file)))
    }

    pub fn address(&self) -> &Address {
        &self.address
    }

    pub fn size(&self) -> u64 {
        self.parts.edition.bytes
    }

    pub fn fetched_on(&self) -> &str {
        &self.parts.fetched
    }

    /// Some bytes, which must be within the file. They are fetched if need be.
    pub fn read(&mut self, range: Range<u64>) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let mut position = range.start;
        while position < range.end {
            let piece = self.parts.pieces.range(..=position).next_back();
            let Some((&start, &(end, digest))) = piece.filter(|(_, (end, _))| *end > position) else {
                let ahead = range.end.max(position + READ_AHEAD_BYTES).min(self.size());
                self.fetch(std::iter::once(position..ahead).collect())?;
                continue;
            };
            let until = end.min(range.end);
            let Some(piece) = self.load(digest, position - start..until - start) else {
                self.parts.pieces.remove(&start);
                continue;
            };
            bytes.extend(piece);
            position = until;
        }
        Ok(bytes)
    }

    /// Some bytes of a piece. `None` if it is damaged or missing.
    fn load(&mut self, digest: Digest, range: Range<u64>) -> Option<Vec<u8>> {
        if self.loaded.as_ref().is_none_or(|(loaded, _)| *loaded != digest) {
            self.loaded = Some((digest, File::open(self.web.store.path(&self.name, digest).ok()?).ok()?));
        }
        let (_, file) = self.loaded.as_mut()?;
        let mut bytes = vec![0; (range.end - range.start) as usize];
        file.seek(SeekFrom::Start(range.start)).and_then(|_| file.read_exact(&mut bytes)).ok()?;
        Some(bytes)
    }

    /// Fetches what is not held of some ranges, in as few requests as it can.
    pub fn fetch(&mut self, mut ranges: Vec<Range<u64>>) -> Result<()> {
        ranges.sort_by_key(|range| range.start);
        let mut joined: Vec<Range<u64>> = Vec::new();
        for range in ranges.into_iter().filter(|range| !self.missing(range).is_empty()) {
            match joined.last_mut().filter(|last| range.start <= last.end + MAX_GAP_BYTES) {
                Some(last) => last.end = last.end.max(range.end),
                None => joined.push(range),
            }
        }
        let missing: Vec<Range<u64>> = joined.iter().flat_map(|range| self.missing(range)).collect();
        let total: u64 = missing.iter().map(|range| range.end - range.start).sum();
        if total == 0 {
            return Ok(());
        }
        self.web.store.check_may_fetch(&format!("a part of {}", self.address))?;
        self.web.limit.check(&self.address.to_string(), total)?;
        let mut done = 0;
        for range in missing {
            for start in range.clone().step_by(MAX_PIECE_BYTES as usize) {
                (self.web.progress)(&self.address.file_name(), done, Some(total));
                let end = range.end.min(start + MAX_PIECE_BYTES);
                if !self.fetch_piece(start..end)? {
                    return self.fetch_whole();
                }
                done += end - start;
            }
        }
        Ok(())
    }

    fn missing(&self, range: &Range<u64>) -> Vec<Range<u64>> {
        let pieces = &self.parts.pieces;
        let before = pieces.range(..range.start).next_back();
        let mut missing = Vec::new();
        let mut position = range.start;
        for (&start, &(end, _)) in before.into_iter().chain(pieces.range(range.clone())) {
            missing.extend((position < start).then_some(position..start));
            position = position.max(end);
        }
        missing.extend((position < range.end).then_some(position..range.end));
        missing
    }

    /// Gives `false` if the server's answers do not show that the piece is of the edition that is held.
    fn fetch_piece(&mut self, range: Range<u64>) -> Result<bool> {
        for _ in 0..ATTEMPTS_AT_EDITION {
            match WEB.range(&Request::for_file(&self.address)?, range.clone())? {
                RangeAnswer::Part(edition, bytes) if edition == self.parts.edition => {
                    self.parts.pieces.insert(range.start, (range.end, self.web.store.put_bytes(&bytes)?));
                    return self.save().map(|()| true);
                }
                RangeAnswer::Part(edition, _) if edition.bytes != self.size() => {
                    return Err(self.has_changed());
                }
                RangeAnswer::NoSuchFile => return Err(not_found(&self.address)),
                RangeAnswer::Part(..) | RangeAnswer::OnlyWhole => {}
            }
        }
        Ok(false)
    }

    /// The whole file takes the place of the pieces, provided that it agrees with all of them.
    fn fetch_whole(&mut self) -> Result<()> {
        let WebFiles { store, limit, progress, .. } = self.web;
        let answer =
            store.put_answer(&WEB, &Request::for_file(&self.address)?, *limit, *progress, |_, _| Ok(()))?;
        let whole = answer.ok_or_else(|| not_found(&self.address))?.digest;
        let path = store.path(&self.name, whole)?;
        let has_same_size = path.metadata().map_err(Error::reading(&path))?.len() == self.size();
        let pieces = self.parts.pieces.clone();
        let agrees = |(start, (end, piece)): (u64, (u64, Digest))| {
            self.load(whole, start..end).is_some_and(|bytes| Digest::of(&bytes) == piece)
        };
        if !(has_same_size && pieces.into_iter().all(agrees)) {
            return Err(self.has_changed());
        }
        self.parts.pieces = [(0, (self.size(), whole))].into();
        self.save()
    }

    fn has_changed(&self) -> Error {
        Error::failure(
            format!(
                "{}: has changed on the server since its first parts were fetched, on {}",
                self.address, self.parts.fetched
            ),
            "run once with `--set input.force_refresh=true` to fetch it anew",
        )
    }

    fn save(&self) -> Result<()> {
        self.web.store.save_ranges(&self.name, &HeldRanges::Parts(self.parts.clone()))
    }
}
