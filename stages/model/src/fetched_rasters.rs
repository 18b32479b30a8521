//! What a campaign needs of a raster on the web, or of its tiles, as files.

use std::fs;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use sitesel_base::BadInput;
use sitesel_base::download::Download;
use sitesel_base::{Error, Result};
use sitesel_cache::Cache;
use sitesel_files::user_file::UserFile;
use tempfile::TempDir;

use crate::contract::part::{FileContent, Json, Part};
use crate::contract::{Context, Edge};

/// The artifact of `layer_download` and of `dem_extract`.
pub struct FetchedRasters;

#[derive(Serialize, Deserialize)]
pub struct Listing {
    /// The address of the raster, or the pattern of its tiles.
    pub address: String,
    pub file_names: Vec<String>,
}

impl FetchedRasters {
    pub const LISTING: Part<Self, Json<Listing>> = Part::new("listing");
    pub const DOWNLOADS: Part<Self, Json<Vec<Download>>> = Part::new("downloads");

    pub fn file(name: &str) -> Part<Self, FileContent> {
        Part::named(format!("file {name}"))
    }

    /// Gives the files to a reader.
    pub fn read<T>(
        cx: &Context<'_>,
        edge: Edge<Self>,
        reader: impl FnOnce(&UserFile) -> Result<T>,
    ) -> Result<T> {
        let folder = RasterFolder::new(cx.cache, cx.load(edge, Self::LISTING)?)?;
        for name in &folder.listing.file_names {
            let path = folder.path_of(name);
            fs::write(&path, cx.load(edge, Self::file(name))?).map_err(Error::writing(&path))?;
        }
        folder.read(reader)
    }
}

/// A folder for the files of a [`Listing`]. It is removed when this is dropped.
pub struct RasterFolder {
    pub listing: Listing,
    /// Notices quote its name, so that is not left to chance.
    folder: PathBuf,
    _scratch: TempDir,
}

impl RasterFolder {
    pub fn new(cache: &Cache, listing: Listing) -> Result<Self> {
        let scratch = cache.scratch_dir()?;
        let folder = scratch.path().join("downloaded tiles");
        fs::create_dir(&folder).map_err(Error::writing(&folder))?;
        Ok(Self { listing, folder, _scratch: scratch })
    }

    pub fn path_of(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    /// An error of the reader names the address, and not this folder.
    pub fn read<T>(&self, reader: impl FnOnce(&UserFile) -> Result<T>) -> Result<T> {
        let path = match &self.listing.file_names[..] {
            [only] => self.path_of(only),
            _ => self.folder.clone(),
        };
        let by_address = |bad_input: &mut BadInput| {
            if bad_input.file.as_ref() == Some(&path) {
                bad_input.file = Some(self.listing.address.as_str().into());
            }
            bad_input.strip_folder(&self.folder);
        };
        reader(&UserFile::at(&path)?).map_err(|error| error.changing_input(by_address))
    }
}
