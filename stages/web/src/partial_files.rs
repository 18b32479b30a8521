//! Decides whether an address is fetched whole or in part, where its extension does not tell.

use sitesel_base::Result;
use sitesel_base::address::Address;
use sitesel_base::paths::file_name;
use sitesel_cache::Digest;
use sitesel_files::content;
use sitesel_files::formats::has_known_extension;

use crate::held_ranges::HeldRanges;
use crate::ranged_file::{Opened, RangedFile};
use crate::web_files::{LocalCopy, WebFiles};
use crate::zip_extract::{OpenedZip, RemoteZip};

impl WebFiles<'_> {
    /// As [`WebFiles::obtain`], for an address that may name only some members of an archive.
    pub fn obtain_named(&self, address: &Address) -> Result<Option<LocalCopy>> {
        match address.members() {
            Some(pattern) => self.obtain_with(address, || self.fetch_members(address, pattern)),
            None => self.obtain(address),
        }
    }

    /// The name and the content of a zip of only the members that are named, or else the whole archive.
    fn fetch_members(&self, address: &Address, pattern: &str) -> Result<Option<(String, Vec<Digest>)>> {
        Ok(match RemoteZip::open(self, &address.without_members())? {
            OpenedZip::Absent => None,
            OpenedZip::Other(whole) => Some((file_name(&whole.path), whole.download.files)),
            OpenedZip::Zip(mut zip) => {
                let wanted = zip.with_sidecars(&zip.matching(address, Some(pattern))?);
                Some((zip.file_name(), vec![self.store.put_written(|path| zip.write(&wanted, path))?]))
            }
        })
    }

    /// Whether the address is known to give a TIFF that can be read in parts. This contacts no server.
    pub fn is_known_tiff(&self, address: &Address) -> bool {
        let name = self.store.name_of(address);
        self.store.file_name(&name).is_some_and(|file_name| file_name.ends_with(".tif"))
            && matches!(self.store.held_ranges(&name), Some(HeldRanges::Parts(_)))
    }

    /// Asks for the start of a file whose address does not tell its format, and says whether it is such a TIFF.
    pub fn probe_for_tiff(&self, address: &Address) -> Result<bool> {
        if self.is_known_tiff(address) {
            return Ok(true);
        }
        let name = self.store.name_of(address);
        if self.store.held(&name).is_some() {
            return Ok(false);
        }
        let Opened::Ranged(mut file) = RangedFile::open(self, address)? else { return Ok(false) };
        let is_tiff = content::extension_of_start(&file.read(0..file.size().min(4))?) == Some("tif");
        if is_tiff {
            self.store.save_file_name(&name, &raster_name(address))?;
        }
        Ok(is_tiff)
    }
}

/// The name of a raster that is read in part.
pub fn raster_name(address: &Address) -> String {
    let name = address.file_name();
    if has_known_extension(&name) { name } else { format!("{name}.tif") }
}
