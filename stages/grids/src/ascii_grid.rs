//! What must be known of an ESRI ASCII grid before GDAL reads it.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;

use geo::Rect;
use sitesel_base::paths::extension;
use sitesel_base::{Error, Result};

fn header_value(start: &[u8], key: &str) -> Option<f64> {
    let header = String::from_utf8_lossy(&start[..start.len().min(400)]).to_lowercase();
    header.split_whitespace().skip_while(|word| *word != key).nth(1)?.parse().ok()
}

/// The extent that the first bytes of a grid declare.
pub fn bounds(start: &[u8]) -> Option<Rect> {
    let value = |key| header_value(start, key);
    let west = value("xllcorner")?;
    let south = value("yllcorner")?;
    let cell = value("cellsize")?;
    Some(Rect::new((west, south), (west + value("ncols")? * cell, south + value("nrows")? * cell)))
}

/// Refuses a grid that is cut short, alone or as a source of a VRT. Asked for a row beyond the cut,
/// GDAL takes a time that doubles with each missing row. Any other file passes.
pub fn check_whole(path: &Path) -> Result<()> {
    if extension(path) == "vrt" {
        return sitesel_files::vrt::sources(path)?
            .iter()
            .filter(|source| extension(source) != "vrt")
            .try_for_each(|source| check_whole(source));
    }
    let Ok(mut file) = File::open(path).map(BufReader::new) else { return Ok(()) };
    let start = file.fill_buf().unwrap_or_default();
    let Some((cols, rows)) = header_value(start, "ncols").zip(header_value(start, "nrows")) else {
        return Ok(());
    };
    if !start.trim_ascii_start().get(..5).is_some_and(|word| word.eq_ignore_ascii_case(b"ncols"))
        || extension(path) == "hdr"
    {
        return Ok(());
    }

    let mut words = 0;
    let mut last = b' ';
    while let block @ [first, ..] = file.fill_buf().map_err(Error::reading(path))?
        && !block.contains(&0)
    {
        words += usize::from(last <= b' ' && *first > b' ');
        words += block.windows(2).filter(|pair| (pair[0] <= b' ') & (pair[1] > b' ')).count();
        let len = block.len();
        last = block[len - 1];
        file.consume(len);
    }
    // The header's few words are counted too; GDAL soon finds a shortfall that small.
    if (words as f64) < cols * rows {
        let problem = format!("is truncated or damaged: it has fewer than its {cols} x {rows} values");
        return Err(Error::in_file(path, problem, "copy or download it again"));
    }
    Ok(())
}
