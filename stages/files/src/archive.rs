//! Files inside zip, tar and gzip archives. Every path here may name only some members, as `camels.zip!/*.csv` does.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use sitesel_base::paths::{
    extension, file_name, matches_member, split_members, with_members, without_members,
};
use sitesel_base::text::byte_size;
use sitesel_base::text_file::MAX_BYTES;
use sitesel_base::{Error, Result};
use sitesel_spatial::plumbing::gdal_env;
use sitesel_spatial::plumbing::gdal_ffi::VirtualFile;
use sitesel_system::paths::with_slashes;

use crate::formats::ZARR_MARKERS;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Packing {
    Zip,
    Tar,
    /// One compressed file.
    Gzip,
}

impl Packing {
    /// `None` if the file's name is not that of an archive.
    pub fn of(path: &Path) -> Option<Self> {
        match split_members(path) {
            Some((archive, _)) => Self::by_name(&archive).or(Some(Self::Zip)),
            None => Self::by_name(path),
        }
    }

    fn by_name(path: &Path) -> Option<Self> {
        match extension(path).as_str() {
            "zip" => Some(Self::Zip),
            "tar" | "tgz" => Some(Self::Tar),
            "gz" if extension(&path.with_extension("")) == "tar" => Some(Self::Tar),
            "gz" => Some(Self::Gzip),
            _ => None,
        }
    }

    /// The extension that an archive should have, by its first bytes.
    pub fn extension_by_content(bytes: &[u8]) -> Option<&'static str> {
        let is_tar = |bytes: &[u8]| bytes.get(257..262) == Some(b"ustar");
        match bytes {
            [b'P', b'K', 3, 4, ..] => Some("zip"),
            [0x1f, 0x8b, ..] => {
                let mut start = [0; 512];
                let is_read = flate2::read::GzDecoder::new(bytes).read_exact(&mut start).is_ok();
                Some(if is_read && is_tar(&start) { "tgz" } else { "gz" })
            }
            _ => is_tar(bytes).then_some("tar"),
        }
    }

    /// A zip under the name of a grid, as the Climate Data Store delivers some.
    pub fn by_content(path: &Path) -> Option<Self> {
        let mut start = [0; 4];
        ["nc", "grib", "grb"]
            .contains(&extension(path).as_str())
            .then(|| File::open(path))?
            .ok()?
            .read_exact(&mut start)
            .ok()?;
        (&start == b"PK\x03\x04").then_some(Self::Zip)
    }

    /// The name under which GDAL sees the archive: as a folder, or for gzip as the file itself.
    pub fn gdal_root(self, path: &Path) -> PathBuf {
        let prefix = match self {
            Self::Zip => "vsizip",
            Self::Tar => "vsitar",
            Self::Gzip => "vsigzip",
        };
        let path = &without_members(path);
        // Braces tell GDAL where the archive's name ends, if its extension does not.
        match Self::by_name(path) {
            Some(_) => format!("/{prefix}/{}", path.display()).into(),
            None => format!("/{prefix}/{{{}}}", path.display()).into(),
        }
    }
}

/// The names under which GDAL opens the members of an archive, sorted. Hidden files are left out.
pub fn members(path: &Path, packing: Packing) -> Vec<PathBuf> {
    gdal_env::init();
    let root = packing.gdal_root(path);
    if packing == Packing::Gzip {
        return vec![root];
    }
    let mut members = gdal::vsi::read_dir(&root, true).unwrap_or_default();
    let is_hidden = |name: String| name.starts_with('.') && !ZARR_MARKERS.contains(&name.as_str());
    let is_folder = |member: &Path| member.to_string_lossy().ends_with('/') && extension(member) != "gdb";
    members.retain(|member| {
        !is_hidden(file_name(member)) && !member.starts_with("__MACOSX") && !is_folder(member)
    });
    if let Some((_, pattern)) = split_members(path) {
        members.retain(|member| matches_member(&pattern, &member.to_string_lossy()));
    }
    members.sort();
    // In an archive, the parts of a name are joined by `/` on every system.
    members.into_iter().map(|member| format!("{}/{}", root.display(), member.display()).into()).collect()
}

/// A path for each member that a pattern such as `camels.zip!/*.csv` matches. `None` for any other path.
pub fn matching_members(path: &Path) -> Option<Vec<PathBuf>> {
    let (archive, _) = split_members(path)?;
    let packing = Packing::of(path)?;
    let names = member_names(path, packing);
    Some(names.iter().map(|name| with_members(&archive, name)).collect())
}

fn member_names(path: &Path, packing: Packing) -> Vec<String> {
    let root = packing.gdal_root(path);
    let name = |member: &PathBuf| with_slashes(member.strip_prefix(&root).unwrap_or(member));
    members(path, packing).iter().map(name).collect()
}

/// The error for a path that has no [`members`].
pub fn no_members(path: &Path, packing: Packing) -> Error {
    let names = member_names(&without_members(path), packing);
    match split_members(path) {
        Some((_, pattern)) if !names.is_empty() => no_such_member(path, &pattern, &names),
        _ => Error::in_file(path, "is an empty or damaged archive", "copy or download it again"),
    }
}

/// The error for a pattern that matches none of an archive's `names`.
pub fn no_such_member(path: &Path, pattern: &str, names: &[String]) -> Error {
    let of_other_folder = names.iter().find(|name| matches_member(&format!("**/{pattern}"), name));
    let example = of_other_folder.or(names.iter().find(|name| !name.ends_with('/')));
    let remedy = format!(
        "write the whole path from the top of the archive, such as {}",
        example.map_or("", String::as_str)
    );
    Error::in_file(path, "the archive has no such member", remedy)
}

/// An archive that is open for reading its [`members`]. A zip's directory is read only once.
pub struct Archive<'a> {
    path: &'a Path,
    packing: Packing,
    zip: Option<zip::ZipArchive<File>>,
}

impl<'a> Archive<'a> {
    pub fn open(path: &'a Path, packing: Packing) -> Result<Self> {
        let file = File::open(without_members(path)).map_err(Error::reading(path))?;
        let zip = match packing {
            Packing::Zip => Some(zip::ZipArchive::new(file).map_err(|_| damaged(path))?),
            Packing::Tar if is_cut_tar(&file) => return Err(damaged(path)),
            Packing::Tar | Packing::Gzip => None,
        };
        Ok(Self { path, packing, zip })
    }

    /// The bytes of one of its [`members`].
    pub fn unpack(&mut self, member: &Path) -> Result<Vec<u8>> {
        let path = self.path;
        match &mut self.zip {
            Some(zip) => {
                let name =
                    member.strip_prefix(self.packing.gdal_root(path)).unwrap_or(member).to_string_lossy();
                // GDAL lists a name that Windows wrote with its slashes turned round.
                let index =
                    zip.index_for_name(&name).or_else(|| zip.index_for_name(&name.replace('/', "\\")));
                read_limited(
                    path,
                    zip.by_index(index.ok_or_else(|| damaged(path))?).map_err(Error::reading(path))?,
                )
            }
            None if self.packing == Packing::Gzip => {
                let file = File::open(without_members(path)).map_err(Error::reading(path))?;
                read_limited(path, flate2::read::MultiGzDecoder::new(file))
            }
            None => read_limited(path, VirtualFile::open(member).map_err(|_| damaged(path))?),
        }
    }
}

fn damaged(path: &Path) -> Error {
    Error::in_file(path, "is truncated or damaged", "copy or download it again")
}

/// Whether a tar archive ends inside a member. GDAL notices that only if the archive is compressed.
pub(crate) fn is_cut_tar(file: &File) -> bool {
    let Ok(archive_bytes) = file.metadata().map(|metadata| metadata.len()) else { return false };
    let mut archive = tar::Archive::new(file);
    let mut entries = archive.entries_with_seek().into_iter().flatten().map_while(std::io::Result::ok);
    entries.any(|entry| entry.raw_file_position().saturating_add(entry.size()) > archive_bytes)
}

fn read_limited(path: &Path, reader: impl Read) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(MAX_BYTES + 1).read_to_end(&mut bytes).map_err(Error::reading(path))?;
    if bytes.len() as u64 > MAX_BYTES {
        let problem = format!("unpacks to more than the limit of {}", byte_size(MAX_BYTES));
        return Err(Error::in_file(path, problem, "keep only the rows near the territory"));
    }
    Ok(bytes)
}
