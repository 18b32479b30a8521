//! Copies some blocks of a TIFF on the web into a local TIFF of the same size and tags (TIFF 6.0, and BigTIFF).
//!
//! GDAL then reads those blocks exactly as in the whole file. The others point past the end of the copy, so that
//! reading one is an error and never a silent zero. Overviews are left out.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::ops::Range;
use std::path::Path;

use sitesel_base::{Error, Result};
use sitesel_spatial::cell_window::CellWindow;

use crate::ranged_file::RangedFile;

const SUBFILE_TYPE: u16 = 254;
const WIDTH: u16 = 256;
const HEIGHT: u16 = 257;
const ROWS_PER_STRIP: u16 = 278;
const TILE_WIDTH: u16 = 322;
const TILE_HEIGHT: u16 = 323;
/// The tags of the positions and of the lengths of the blocks.
const STRIPS: [u16; 2] = [273, 279];
const TILES: [u16; 2] = [324, 325];
/// These hold positions of things that are not copied.
const POINTERS: [u16; 5] = [330, 513, 34665, 34853, 40965];
/// The subfile type of a mask at full resolution.
const MASK: u64 = 4;
const LONG_8: u16 = 16;

const MAX_DIRECTORIES: usize = 64;
const MAX_ENTRIES: u64 = 4096;
const MAX_TAG_BYTES: u64 = 200_000_000;
/// Past the end of any copy.
const NOWHERE: u64 = 1 << 40;

#[derive(Clone, Copy)]
struct ByteOrder {
    is_big_endian: bool,
}

impl ByteOrder {
    fn number(self, bytes: &[u8]) -> u64 {
        let push = |number: u64, &byte: &u8| number << 8 | u64::from(byte);
        if self.is_big_endian { bytes.iter().fold(0, push) } else { bytes.iter().rev().fold(0, push) }
    }

    fn bytes(self, number: u64, width: usize) -> Vec<u8> {
        let mut bytes = number.to_le_bytes()[..width].to_vec();
        if self.is_big_endian {
            bytes.reverse();
        }
        bytes
    }
}

/// The bytes that one value of a type takes. `None` for a type that the standard does not have.
fn width_of(kind: u16) -> Option<usize> {
    match kind {
        1 | 2 | 6 | 7 => Some(1),
        3 | 8 => Some(2),
        4 | 9 | 11 | 13 => Some(4),
        5 | 10 | 12 | 16 | 17 | 18 => Some(8),
        _ => None,
    }
}

#[derive(Clone)]
struct Tag {
    kind: u16,
    width: usize,
    bytes: Vec<u8>,
}

/// The image, or its mask.
struct Image {
    tags: BTreeMap<u16, Tag>,
    /// [`STRIPS`] or [`TILES`].
    block_tags: [u16; 2],
    /// The columns and rows of a block, and the blocks across and down. Each band may have blocks of its own.
    block_size: [usize; 2],
    block_counts: [usize; 2],
    blocks: Vec<Range<u64>>,
}

pub struct RemoteTiff<'a> {
    pub file: RangedFile<'a>,
    order: ByteOrder,
    /// The bytes of a position in the file: 4, or 8 in a BigTIFF.
    position_width: usize,
    images: Vec<Image>,
}

impl<'a> RemoteTiff<'a> {
    /// Reads the header. Gives `None` if the file is not a TIFF.
    pub fn open(mut file: RangedFile<'a>) -> Result<Option<Self>> {
        let (is_big_endian, position_width) = match &file.read(0..file.size().min(4))?[..] {
            b"II*\0" => (false, 4),
            b"MM\0*" => (true, 4),
            b"II+\0" => (false, 8),
            b"MM\0+" => (true, 8),
            _ => return Ok(None),
        };
        let mut tiff = Self { file, order: ByteOrder { is_big_endian }, position_width, images: Vec::new() };
        let mut next = tiff.number_at(position_width as u64, position_width)?;
        for _ in 0..MAX_DIRECTORIES {
            if next == 0 {
                break;
            }
            next = tiff.read_directory(next)?;
        }
        if tiff.images.is_empty() { Err(tiff.damaged()) } else { Ok(Some(tiff)) }
    }

    fn damaged(&self) -> Error {
        Error::input(
            format!("{}: is a truncated or damaged TIFF", self.file.address()),
            "check the file on the server",
        )
    }

    fn span(&self, start: u64, length: u64) -> Result<Range<u64>> {
        let end = start.checked_add(length).filter(|&end| end <= self.file.size());
        Ok(start..end.ok_or_else(|| self.damaged())?)
    }

    fn number_at(&mut self, position: u64, width: usize) -> Result<u64> {
        let span = self.span(position, width as u64)?;
        Ok(self.order.number(&self.file.read(span)?))
    }

    /// Keeps the image of a directory if it is the first or its mask. Returns the position of the next directory.
    fn read_directory(&mut self, position: u64) -> Result<u64> {
        let count_width = if self.position_width == 8 { 8 } else { 2 };
        let entry_width = 4 + 2 * self.position_width;
        let count = Some(self.number_at(position, count_width)?).filter(|&count| count <= MAX_ENTRIES);
        let span = self
            .span(position + count_width as u64, count.ok_or_else(|| self.damaged())? * entry_width as u64)?;
        let next = self.number_at(span.end, self.position_width)?;
        let entries = self.file.read(span)?;

        let order = self.order;
        let code = |entry: &[u8]| order.number(&entry[..2]) as u16;
        let mut is_wanted = self.images.is_empty();
        if let Some(entry) = entries.chunks(entry_width).find(|entry| code(entry) == SUBFILE_TYPE) {
            is_wanted |= self.read_tag(entry)?.is_some_and(|tag| order.number(&tag.bytes) == MASK);
        }
        if is_wanted {
            let mut tags = BTreeMap::new();
            for entry in entries.chunks(entry_width).filter(|entry| !POINTERS.contains(&code(entry))) {
                tags.extend(self.read_tag(entry)?.map(|tag| (code(entry), tag)));
            }
            let image = self.image_of(tags).ok_or_else(|| self.damaged())?;
            self.images.push(image);
        }
        Ok(next)
    }

    fn read_tag(&mut self, entry: &[u8]) -> Result<Option<Tag>> {
        let kind = self.order.number(&entry[2..4]) as u16;
        let Some(width) = width_of(kind) else { return Ok(None) };
        let (count, value) = entry[4..].split_at(self.position_width);
        let length = self.order.number(count).saturating_mul(width as u64);
        let bytes = match value.get(..length as usize) {
            Some(within_entry) => within_entry.to_vec(),
            None if length > MAX_TAG_BYTES => return Err(self.damaged()),
            None => self.file.read(self.span(self.order.number(value), length)?)?,
        };
        Ok(Some(Tag { kind, width, bytes }))
    }

    fn image_of(&self, tags: BTreeMap<u16, Tag>) -> Option<Image> {
        let numbers = |code: u16| {
            let tag = tags.get(&code)?;
            Some(tag.bytes.chunks(tag.width).map(|bytes| self.order.number(bytes)))
        };
        let size = |code: u16| numbers(code)?.next().map(|number| number as usize).filter(|&size| size > 0);
        let [cols, rows] = [size(WIDTH)?, size(HEIGHT)?];
        let (block_tags, block_size) = match size(TILE_WIDTH) {
            Some(width) => (TILES, [width, size(TILE_HEIGHT)?]),
            None => (STRIPS, [cols, size(ROWS_PER_STRIP).unwrap_or(rows)]),
        };
        let block_counts = [cols.div_ceil(block_size[0]), rows.div_ceil(block_size[1])];
        let spans = numbers(block_tags[0])?.zip(numbers(block_tags[1])?);
        let blocks: Vec<Range<u64>> =
            spans.map(|(start, length)| self.span(start, length).ok()).collect::<Option<_>>()?;
        let is_complete =
            !blocks.is_empty() && blocks.len().is_multiple_of(block_counts[0].checked_mul(block_counts[1])?);
        is_complete.then_some(Image { tags, block_tags, block_size, block_counts, blocks })
    }

    /// Writes a copy that has the blocks under `windows`, whose rows count from the first in the file.
    pub fn write(&mut self, windows: &[CellWindow], path: &Path) -> Result<()> {
        let wanted: Vec<BTreeSet<usize>> =
            self.images.iter().map(|image| image.blocks_under(windows)).collect();
        let spans = self.images.iter().zip(&wanted).flat_map(|(image, needed_blocks)| {
            needed_blocks.iter().map(|&block| image.blocks[block].clone())
        });
        self.file.fetch(spans.collect())?;

        let mut copy = TiffWriter::create(path, self.order).map_err(Error::writing(path))?;
        let mut directories = Vec::new();
        for (image, wanted) in self.images.iter().zip(wanted) {
            // A block of no length is empty in the original too.
            let mut positions: Vec<u64> =
                image.blocks.iter().map(|span| if span.is_empty() { 0 } else { NOWHERE }).collect();
            for block in wanted {
                let bytes = self.file.read(image.blocks[block].clone())?;
                positions[block] = copy.append(&bytes).map_err(Error::writing(path))?;
            }
            let bytes = positions.into_iter().flat_map(|position| self.order.bytes(position, 8)).collect();
            let mut tags = image.tags.clone();
            tags.insert(image.block_tags[0], Tag { kind: LONG_8, width: 8, bytes });
            directories.push(tags);
        }
        copy.finish(&directories).map_err(Error::writing(path))
    }
}

impl Image {
    /// The blocks that have data. If there is only one, a reader checks it as it opens the file, so it is always there.
    fn blocks_under(&self, windows: &[CellWindow]) -> BTreeSet<usize> {
        let [across, down] = self.block_counts;
        let along = |cells: &Range<usize>, axis: usize| {
            cells.start / self.block_size[axis]
                ..cells.end.div_ceil(self.block_size[axis]).min(self.block_counts[axis])
        };
        let mut blocks = BTreeSet::from_iter((self.blocks.len() == 1).then_some(0));
        for window in windows {
            for first_of_band in (0..self.blocks.len()).step_by(across * down) {
                for row in along(&window.rows, 1) {
                    blocks.extend(along(&window.cols, 0).map(|col| first_of_band + row * across + col));
                }
            }
        }
        blocks.retain(|&block| !self.blocks[block].is_empty());
        blocks
    }
}

/// Writes a BigTIFF: its blocks first, and then its directories.
struct TiffWriter {
    out: BufWriter<File>,
    order: ByteOrder,
    length: u64,
}

impl TiffWriter {
    /// Where the header gives the position of the first directory.
    const FIRST_DIRECTORY: u64 = 8;

    fn create(path: &Path, order: ByteOrder) -> io::Result<Self> {
        let mut writer = Self { out: BufWriter::new(File::create(path)?), order, length: 0 };
        writer.append(if order.is_big_endian { b"MM\0+\0\x08\0\0" } else { b"II+\0\x08\0\0\0" })?;
        writer.append(&[0; 8])?;
        Ok(writer)
    }

    /// Returns the position of the bytes, which the standard wants even.
    fn append(&mut self, bytes: &[u8]) -> io::Result<u64> {
        let position = self.length;
        self.out.write_all(bytes)?;
        self.out.write_all(&[0][..bytes.len() % 2])?;
        self.length += bytes.len().next_multiple_of(2) as u64;
        Ok(position)
    }

    fn finish(mut self, directories: &[BTreeMap<u16, Tag>]) -> io::Result<()> {
        let order = self.order;
        let mut next = 0;
        for tags in directories.iter().rev() {
            let mut directory = order.bytes(tags.len() as u64, 8);
            for (&code, tag) in tags {
                let mut value = match tag.bytes.len() {
                    0..=8 => tag.bytes.clone(),
                    _ => order.bytes(self.append(&tag.bytes)?, 8),
                };
                value.resize(8, 0);
                directory.extend(order.bytes(code.into(), 2));
                directory.extend(order.bytes(tag.kind.into(), 2));
                directory.extend(order.bytes((tag.bytes.len() / tag.width) as u64, 8));
                directory.extend(value);
            }
            directory.extend(order.bytes(next, 8));
            next = self.append(&directory)?;
        }
        self.out.seek(io::SeekFrom::Start(Self::FIRST_DIRECTORY))?;
        self.out.write_all(&order.bytes(next, 8))?;
        self.out.flush()
    }
}
