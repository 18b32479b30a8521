//! Takes the tiles that a campaign needs out of an IGN archive.

use std::fs::{self, File};
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use geo::Rect;
use sevenz_rust2::{ArchiveReader, Password};
use sitesel_base::{Error, Result};
use sitesel_grids::ascii_grid;
use sitesel_spatial::geometry;

/// A real tile takes under 10 MB.
const MAX_TILE_BYTES: u64 = 100_000_000;
/// Real archives unpack to about five times their size.
const GREATEST_EXPANSION: u64 = 1000;

/// Writes the `.asc` tiles that meet `window` into `folder`, under names of its own making.
pub fn unpack(name: &str, volumes: &[PathBuf], window: Rect, folder: &Path) -> Result<Vec<PathBuf>> {
    let refuse = |problem: String| {
        Error::failure(
            format!("{name}: {problem}"),
            "download it again with `dem.force_refresh = true`, or give a local `dem.path`",
        )
    };
    let joined = Volumes::open(volumes).map_err(|cause| refuse(cause.to_string()))?;
    let max_bytes = (joined.len() * GREATEST_EXPANSION).max(MAX_TILE_BYTES);
    let mut archive = ArchiveReader::new(BufReader::new(joined), Password::empty())
        .map_err(|cause| refuse(format!("is not a 7z archive ({cause})")))?;

    // One thread decodes as a stream. Several would each hold a whole block of the archive.
    archive.set_thread_count(1);

    let is_tile = |member: &str| member.to_lowercase().ends_with(".asc");
    let members = &archive.archive().files;
    if let Some(member) = members.iter().find(|member| {
        member.name.starts_with(['/', '\\']) || member.name.split(['/', '\\']).any(|part| part == "..")
    }) {
        return Err(refuse(format!("its member {:?} would leave the archive's folder", member.name)));
    }
    let unpacked_bytes = members.iter().fold(0, |sum: u64, member| sum.saturating_add(member.size));
    if unpacked_bytes > max_bytes
        || members.iter().any(|member| is_tile(&member.name) && member.size > MAX_TILE_BYTES)
    {
        return Err(refuse(format!(
            "it would unpack to an implausible {}",
            sitesel_base::text::byte_size(unpacked_bytes)
        )));
    }
    if !members.iter().any(|member| is_tile(&member.name)) {
        return Err(refuse("it holds no .asc tile".to_owned()));
    }
    let mut tiles = Vec::new();
    let mut unwritten = None;
    let outcome = archive.for_each_entries(|member, content| {
        if !is_tile(&member.name) {
            // In a solid archive, the next member starts where this one ends.
            io::copy(content, &mut io::sink())?;
            return Ok(true);
        }
        let mut bytes = Vec::new();
        content.read_to_end(&mut bytes)?;
        // The header is trusted over the name, which gives the centre of a corner cell.
        if ascii_grid::bounds(&bytes).is_none_or(|bounds| geometry::common(bounds, window).is_some()) {
            let path = folder.join(format!("{}.asc", tiles.len()));
            unwritten = fs::write(&path, bytes).map_err(Error::writing(&path)).err();
            tiles.push(path);
        }
        Ok(unwritten.is_none())
    });
    outcome.map_err(|cause| refuse(format!("cannot be unpacked ({cause})")))?;
    unwritten.map_or(Ok(tiles), Err)
}

/// The volumes of a split archive, read as one file.
struct Volumes {
    files: Vec<(File, u64)>,
    position: u64,
}

impl Volumes {
    fn open(paths: &[PathBuf]) -> io::Result<Self> {
        Ok(Self {
            files: paths
                .iter()
                .map(|path| Ok((File::open(path)?, fs::metadata(path)?.len())))
                .collect::<io::Result<_>>()?,
            position: 0,
        })
    }

    fn len(&self) -> u64 {
        self.files.iter().map(|(_, len)| len).sum()
    }
}

impl Read for Volumes {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut offset = self.position;
        for (file, len) in &self.files {
            if offset < *len {
                return sitesel_system::positional::read_at(file, buffer, offset)
                    .inspect(|&read| self.position += read as u64);
            }
            offset -= len;
        }
        Ok(0)
    }
}

impl Seek for Volumes {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = match to {
            SeekFrom::Start(offset) => offset,
            SeekFrom::End(offset) => self.len().saturating_add_signed(offset),
            SeekFrom::Current(offset) => self.position.saturating_add_signed(offset),
        };
        Ok(self.position)
    }
}
