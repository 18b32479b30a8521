//! Fetches the parts that are needed of a raster on the web, or of its tiles.

use std::fs;

use sitesel_base::address::Address;
use sitesel_base::download::Download;
use sitesel_base::text::count;
use sitesel_base::{Error, Result};
use sitesel_cache::Digest;
use sitesel_files::user_file::UserFile;
use sitesel_model::contract::Context;
use sitesel_model::fetched_rasters::{FetchedRasters, Listing, RasterFolder};
use sitesel_spatial::cell_window::CellWindow;
pub use sitesel_web::partial_files::raster_name;
use sitesel_web::ranged_file::{self, Opened, RangedFile};
use sitesel_web::tiff_extract::RemoteTiff;
use sitesel_web::web_files::{LocalCopy, WebFiles, plain_credit};

use crate::addresses::WebSource;

/// A file to fetch, and the name that it gets.
pub struct WantedFile {
    pub address: Address,
    pub name: String,
    /// A tile may be absent, as most are over the sea.
    pub is_tile: bool,
}

/// Cells of the file that has this name. Their rows count from the first in the file.
pub type FileWindow = (String, CellWindow);

enum Content<'a> {
    InPart(Box<RemoteTiff<'a>>),
    Whole(Box<LocalCopy>),
}

/// Saves the parts of [`FetchedRasters`]. `needed` is given the files with their headers, and no cell.
pub fn fetch(
    cx: &Context<'_>,
    source: &WebSource,
    wanted: Vec<WantedFile>,
    needed: impl FnOnce(&UserFile) -> Result<Vec<FileWindow>>,
) -> Result<()> {
    let (folder, downloads) = extract(cx, source, wanted, needed)?;
    for name in &folder.listing.file_names {
        cx.save(FetchedRasters::file(name), &folder.path_of(name))?;
    }
    cx.save(FetchedRasters::LISTING, &folder.listing)?;
    cx.save(FetchedRasters::DOWNLOADS, &downloads)
}

/// As [`fetch`], but it gives the files in a folder and saves nothing.
pub fn extract(
    cx: &Context<'_>,
    source: &WebSource,
    wanted: Vec<WantedFile>,
    needed: impl FnOnce(&UserFile) -> Result<Vec<FileWindow>>,
) -> Result<(RasterFolder, Vec<Download>)> {
    let web = source.web(&cx.downloads);
    let mut files = open_all(cx, source, &web, wanted)?;
    let file_names = files.iter().map(|(file, _)| file.name.clone()).collect();
    let folder = RasterFolder::new(cx.cache, Listing { address: source.address.to_string(), file_names })?;
    for (file, content) in &mut files {
        let path = folder.path_of(&file.name);
        match content {
            Content::InPart(tiff) => tiff.write(&[], &path)?,
            Content::Whole(copy) => fs::copy(&copy.path, &path).map(drop).map_err(Error::writing(&path))?,
        }
    }
    let is_partial = files.iter().any(|(_, content)| matches!(content, Content::InPart(_)));
    let windows = if is_partial { folder.read(needed)? } else { Vec::new() };

    let mut downloads = Vec::new();
    for (WantedFile { address, name, .. }, content) in files {
        let path = folder.path_of(&name);
        let download = match content {
            Content::Whole(copy) => copy.download,
            Content::InPart(mut tiff) => {
                let of_file =
                    windows.iter().filter(|(of_file, _)| *of_file == name).map(|(_, window)| window.clone());
                tiff.write(&Vec::from_iter(of_file), &path)?;
                Download {
                    name: format!("a part of {address}"),
                    source: address.host().to_owned(),
                    edition: None,
                    fetched: tiff.file.fetched_on().to_owned(),
                    credit: plain_credit(&source.address),
                    files: vec![Digest::of_file(&path).map_err(Error::writing(&path))?],
                }
            }
        };
        downloads.push(Download { credit: source.credit.clone().unwrap_or(download.credit), ..download });
    }
    Ok((folder, downloads))
}

/// The files that exist. If none does, the address is wrong.
fn open_all<'a>(
    cx: &Context<'_>,
    source: &WebSource,
    web: &'a WebFiles<'a>,
    wanted: Vec<WantedFile>,
) -> Result<Vec<(WantedFile, Content<'a>)>> {
    let mut files = Vec::new();
    let mut absent = Vec::new();
    for file in wanted {
        match open(web, &file.address)? {
            Some(content) => files.push((file, content)),
            None if file.is_tile => absent.push(file),
            None => return Err(source.not_found(&file.address)),
        }
    }
    let Some(first) = absent.first() else { return Ok(files) };
    if files.is_empty() {
        return Err(source.not_found(&first.address));
    }
    cx.notice(format!(
        "the server lacks {}, such as {}; that is usual over the sea, and the ground there has no data",
        count(absent.len(), "tile"),
        first.name
    ));
    absent.iter().try_for_each(|file| ranged_file::remember_absent(&web.store, &file.address))?;
    Ok(files)
}

fn open<'a>(web: &'a WebFiles<'a>, address: &Address) -> Result<Option<Content<'a>>> {
    let tiff = match RangedFile::open(web, address)? {
        Opened::Absent => return Ok(None),
        Opened::Ranged(file) => RemoteTiff::open(*file)?,
        Opened::OnlyWhole => None,
    };
    match tiff {
        Some(tiff) => Ok(Some(Content::InPart(Box::new(tiff)))),
        None => Ok(web.obtain_named(address)?.map(|copy| Content::Whole(Box::new(copy)))),
    }
}
