//! Files that a campaign names by their address, fetched whole.

use std::fs;
use std::iter::once;
use std::path::{Path, PathBuf};

use sitesel_base::address::Address;
use sitesel_base::download::{Download, Progress};
use sitesel_base::paths::with_members;
use sitesel_base::text::byte_size;
use sitesel_base::{Error, Result};
use sitesel_cache::{Cache, Digest};
use sitesel_files::{content, self_contained};

use crate::feature_pages::Page;
use crate::file_names;
use crate::http::{SizeLimit, WEB};
use crate::request::Request;
use crate::store::{Fetched, Store, StoredAnswer};

/// The formats that have other files beside them: those that they need, and those that they may have.
const SIDECARS: [(&str, &[&str], &[&str]); 4] = [
    ("shp", &["shx", "dbf"], &["prj", "cpg"]),
    ("bil", &["hdr"], &["prj"]),
    ("flt", &["hdr"], &["prj"]),
    ("asc", &[], &["prj"]),
];

pub struct WebFiles<'a> {
    pub cache: &'a Cache,
    pub store: Store,
    pub limit: SizeLimit,
    pub progress: Progress<'a>,
}

/// A whole download, as readers need it.
pub struct LocalCopy {
    /// It has the name that the file has on its server, and names the same members as the address.
    pub path: PathBuf,
    pub download: Download,
}

/// The credit of a file of which only the address is known.
pub fn plain_credit(address: &Address) -> String {
    format!("{}: from {}", address.file_name(), address.host())
}

pub fn not_found(address: &Address) -> Error {
    Error::input(
        format!("{address}: the server has no such file (HTTP 404)"),
        "correct the address; the file may have moved",
    )
}

/// The addresses of the files beside it, each with whether it is needed.
fn sidecars(address: &Address) -> Vec<(Address, bool)> {
    let mut sidecars = Vec::new();
    for (_, needed, optional) in SIDECARS.iter().filter(|(kind, ..)| *kind == address.extension()) {
        sidecars.extend(needed.iter().map(|extension| (address.sidecar(extension), true)));
        sidecars.extend(optional.iter().map(|extension| (address.sidecar(extension), false)));
    }
    sidecars
}

/// In the files of a download, this stands for a sidecar that the server does not have.
fn empty_file() -> Digest {
    Digest::of(&[])
}

/// A download is kept only if it passes.
fn check_whole(path: &Path) -> std::result::Result<(), String> {
    let bytes = fs::metadata(path).map_err(|cause| cause.to_string())?.len();
    match content::is_cut(path) {
        _ if bytes == 0 => Err("its answer is empty".to_owned()),
        Ok(false) => Ok(()),
        _ => Err(format!("its answer is cut short or damaged, at {}", byte_size(bytes))),
    }
}

impl WebFiles<'_> {
    /// The copy that is here, if it is intact. This changes nothing and contacts no server.
    pub fn held(&self, address: &Address) -> Option<LocalCopy> {
        let name = self.store.name_of(address);
        let download = self.store.held(&name)?;
        let stored_name = self.store.file_name(&name);
        let is_unchecked = stored_name.is_none();
        let copies = self.copies(address, stored_name, &download.files);
        let is_intact = |(copy, digest): &(PathBuf, Digest)| {
            self.cache.file_digest(copy).is_ok_and(|(found, _)| found == *digest)
        };
        if !copies.iter().all(is_intact) || (is_unchecked && is_incomplete(&copies[0].0)) {
            return None;
        }
        Some(LocalCopy::new(address, &copies[0].0, download))
    }

    /// The copy of a file, which is fetched if need be. `None` if the server has no such file.
    pub fn obtain(&self, address: &Address) -> Result<Option<LocalCopy>> {
        self.obtain_with(address, || self.fetch(address))
    }

    /// `fetch` gives what [`WebFiles::fetch`] does.
    pub(crate) fn obtain_with(
        &self,
        address: &Address,
        fetch: impl FnOnce() -> Result<Option<(String, Vec<Digest>)>>,
    ) -> Result<Option<LocalCopy>> {
        if let Some(copy) = self.held(address)
            && !self.store.refreshes()
        {
            return Ok(Some(copy));
        }
        let name = self.store.name_of(address);
        if self.store.file_name(&name).is_none()
            && !self.store.is_offline()
            && let Some(earlier) = self.store.held(&name)
            && self.store.path(&name, earlier.files[0]).is_ok_and(|path| is_incomplete(&path))
        {
            self.store.forget(&name);
        }
        let mut is_absent = false;
        let download = self.store.obtain(&name, &WEB, &plain_credit(address), || {
            let fetched = fetch()?;
            is_absent = fetched.is_none();
            let (file_name, files) = fetched.ok_or_else(|| not_found(address))?;
            let copy = self.make_copies(address, Some(file_name.clone()), &files)?;
            self_contained::check(&copy, &address.to_string())?;
            self.store.save_file_name(&name, &file_name)?;
            Ok(Fetched { edition: None, files })
        });
        if is_absent {
            return Ok(None);
        }
        let download = download?;
        let stored_name = self.store.file_name(&name);
        let is_unchecked = stored_name.is_none();
        let copy = self.make_copies(address, stored_name, &download.files)?;
        if is_unchecked && is_incomplete(&copy) {
            let problem = format!("{address}: only a part of it was downloaded");
            return Err(Error::failure(problem, "run once with the network, which fetches it again"));
        }
        Ok(Some(LocalCopy::new(address, &copy, download)))
    }

    /// The name of the file, and its content with that of its sidecars.
    fn fetch(&self, address: &Address) -> Result<Option<(String, Vec<Digest>)>> {
        let request = Request::for_file(address)?;
        let answer =
            self.store.put_answer(&WEB, &request, self.limit, self.progress, |_, path| check_whole(path))?;
        let Some(StoredAnswer { mut digest, disposition }) = answer else { return Ok(None) };
        let path = self.store.path(&address.to_string(), digest)?;
        let file_name = file_names::choose(address, disposition.as_deref(), &path);
        if let Some(page) = Page::first_of_several(&path) {
            digest = self.store.put_bytes(&page.with_the_rest(address, self.limit)?)?;
        }
        let mut files = vec![digest];
        for (sidecar, is_needed) in sidecars(address) {
            let request = Request { is_optional: !is_needed, ..Request::for_file(&sidecar)? };
            files.push(
                match self.store.put_answer(&WEB, &request, self.limit, self.progress, |_, _| Ok(()))? {
                    Some(answer) => answer.digest,
                    None if is_needed => return Err(not_found(&sidecar)),
                    None => self.store.put_bytes(&[])?,
                },
            );
        }
        Ok(Some((file_name, files)))
    }

    /// Where each file of a download is under its own name, the main one first.
    fn copies(
        &self,
        address: &Address,
        file_name: Option<String>,
        files: &[Digest],
    ) -> Vec<(PathBuf, Digest)> {
        let folder = self.store.copies_dir(files);
        let main = (folder.join(file_name.unwrap_or_else(|| address.file_name())), files[0]);
        let beside = sidecars(address).into_iter().zip(&files[1..]);
        let present = beside.filter(|((_, is_needed), digest)| *is_needed || **digest != empty_file());
        once(main)
            .chain(present.map(|((sidecar, _), &digest)| (folder.join(sidecar.file_name()), digest)))
            .collect()
    }

    /// Returns the path of the main file.
    fn make_copies(&self, address: &Address, file_name: Option<String>, files: &[Digest]) -> Result<PathBuf> {
        let folder = self.store.copies_dir(files);
        let _lock = self.store.lock(&folder.to_string_lossy())?;
        fs::create_dir_all(&folder).map_err(Error::writing(&folder))?;
        let mut copies = self.copies(address, file_name, files);
        for (copy, digest) in &copies {
            if !self.cache.file_digest(copy).is_ok_and(|(found, _)| found == *digest) {
                link(&self.store.path(&address.to_string(), *digest)?, copy)?;
            }
        }
        Ok(copies.swap_remove(0).0)
    }
}

/// Whether a download of an earlier release, which kept whatever came, is empty or only a first page.
fn is_incomplete(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|file| file.len() == 0) || Page::first_of_several(path).is_some()
}

impl LocalCopy {
    fn new(address: &Address, file: &Path, download: Download) -> Self {
        Self {
            path: address.members().map_or_else(|| file.to_owned(), |pattern| with_members(file, pattern)),
            download: Download { name: address.to_string(), source: address.host().to_owned(), ..download },
        }
    }
}

/// Some file systems have no links.
fn link(file: &Path, copy: &Path) -> Result<()> {
    if copy.exists() {
        fs::remove_file(copy).map_err(Error::writing(copy))?;
    }
    fs::hard_link(file, copy).or_else(|_| fs::copy(file, copy).map(drop)).map_err(Error::writing(copy))
}
