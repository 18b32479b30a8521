//! Whether a file of NetCDF 3 is whole. Its library gives zeros, and no error, for all that a cut download lacks.

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;

use sitesel_base::{Error, Result};

/// Refuses a file that is shorter than its header says. Any other file passes. `shown` is its path in the error.
pub fn check_whole(path: &Path, shown: &Path) -> Result<()> {
    let Some((needed, length)) = needed_bytes(path).zip(path.metadata().ok().map(|file| file.len())) else {
        return Ok(());
    };
    if length < needed {
        let problem = format!("is truncated or damaged: it has {length} of its {needed} bytes");
        return Err(Error::in_file(shown, problem, "copy or download it again"));
    }
    Ok(())
}

/// Where the last value ends. `None` if the file is of another format.
fn needed_bytes(path: &Path) -> Option<u64> {
    let mut header = NetcdfHeader { file: BufReader::new(File::open(path).ok()?), count_bytes: 4 };
    let (count_bytes, offset_bytes) = match &header.number(4)?.to_be_bytes()[4..] {
        b"CDF\x01" => (4, 4),
        b"CDF\x02" => (4, 8),
        b"CDF\x05" => (8, 8),
        _ => return None,
    };
    header.count_bytes = count_bytes;
    // A file that was written as a stream does not count its records.
    let records = header.count().filter(|&records| records < u64::from(u32::MAX)).unwrap_or(0);
    let dimension = |header: &mut NetcdfHeader| header.skip_name().and_then(|()| header.count());
    let sizes: Vec<u64> = (0..header.list_len()?).map(|_| dimension(&mut header)).collect::<Option<_>>()?;
    header.skip_attributes()?;

    let mut fixed_end = 0;
    let mut first_record_end = 0;
    let mut record_parts = Vec::new();
    for _ in 0..header.list_len()? {
        header.skip_name()?;
        let own_sizes: Vec<u64> = (0..header.count()?)
            .map(|_| sizes.get(header.count()? as usize).copied())
            .collect::<Option<_>>()?;
        header.skip_attributes()?;
        let bytes =
            own_sizes.iter().try_fold(header.type_bytes()?, |bytes, &size| bytes.checked_mul(size.max(1)))?;
        header.count()?;
        let end = header.number(offset_bytes)?.checked_add(bytes)?;
        // The dimension of records has the size 0.
        if own_sizes.first() == Some(&0) {
            first_record_end = first_record_end.max(end);
            record_parts.push(bytes);
        } else {
            fixed_end = fixed_end.max(end);
        }
    }
    // The parts of a record are padded to four bytes, unless there is only one.
    let record_bytes = match record_parts[..] {
        [only] => only,
        _ => record_parts
            .iter()
            .try_fold(0_u64, |sum, bytes| sum.checked_add(bytes.checked_next_multiple_of(4)?))?,
    };
    let records_end = records
        .checked_sub(1)
        .map_or(0, |earlier| first_record_end.saturating_add(earlier.saturating_mul(record_bytes)));
    Some(fixed_end.max(records_end))
}

struct NetcdfHeader {
    file: BufReader<File>,
    /// The size of each count in this version of the format.
    count_bytes: usize,
}

impl NetcdfHeader {
    fn number(&mut self, bytes: usize) -> Option<u64> {
        let mut buffer = [0; 8];
        self.file.read_exact(&mut buffer[8 - bytes..]).ok()?;
        Some(u64::from_be_bytes(buffer))
    }

    fn count(&mut self) -> Option<u64> {
        self.number(self.count_bytes)
    }

    /// A list starts with a tag.
    fn list_len(&mut self) -> Option<u64> {
        self.number(4)?;
        self.count()
    }

    /// Reads a type, and gives the size of one of its values.
    fn type_bytes(&mut self) -> Option<u64> {
        const BYTES_BY_TYPE: [u64; 12] = [0, 1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8];
        BYTES_BY_TYPE.get(self.number(4)? as usize).copied()
    }

    fn skip_padded(&mut self, bytes: u64) -> Option<()> {
        self.file.seek_relative(bytes.checked_next_multiple_of(4)?.try_into().ok()?).ok()
    }

    fn skip_name(&mut self) -> Option<()> {
        let bytes = self.count()?;
        self.skip_padded(bytes)
    }

    fn skip_attributes(&mut self) -> Option<()> {
        for _ in 0..self.list_len()? {
            self.skip_name()?;
            let bytes = self.type_bytes()?.checked_mul(self.count()?)?;
            self.skip_padded(bytes)?;
        }
        Some(())
    }
}
