//! Files that a campaign names by their address, fetched whole.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Duration;

use sitesel_base::address::Address;
use sitesel_base::download::{Download, Progress};
use sitesel_base::{Error, Result};
use sitesel_cache::{Cache, Digest};
use sitesel_files::self_contained;

use crate::http::{Service, SizeLimit};
use crate::request::Request;
use crate::store::{Fetched, Store};

/// Any server. Its requests name their own address in messages.
pub(super) static WEB: Service = Service {
    name: "the web",
    variable: "",
    address: "",
    interval: Duration::from_millis(20),
    patience: Duration::from_secs(30),
    last_request: Mutex::new(None),
};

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
    /// It has the name that the file has in its address.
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

/// The address and its sidecars, each with whether it is needed.
fn members(address: &Address) -> Vec<(Address, bool)> {
    let mut members = vec![(address.clone(), true)];
    for (_, needed, optional) in SIDECARS.iter().filter(|(kind, ..)| *kind == address.extension()) {
        members.extend(needed.iter().map(|extension| (address.sidecar(extension), true)));
        members.extend(optional.iter().map(|extension| (address.sidecar(extension), false)));
    }
    members
}

/// In the files of a download, this stands for a sidecar that the server does not have.
fn empty_file() -> Digest {
    Digest::of(&[])
}

impl WebFiles<'_> {
    /// The copy that is here, if it is intact. This changes nothing and contacts no server.
    pub fn held(&self, address: &Address) -> Option<LocalCopy> {
        let download = self.store.held(&address.to_string())?;
        let folder = self.store.copies_dir(&download.files);
        let is_intact = |((member, is_needed), &digest): ((Address, bool), &Digest)| {
            (!is_needed && digest == empty_file())
                || self
                    .cache
                    .file_digest(&folder.join(member.file_name()))
                    .is_ok_and(|(found, _)| found == digest)
        };
        members(address).into_iter().zip(&download.files).all(is_intact).then(|| LocalCopy {
            path: folder.join(address.file_name()),
            download: Download { source: address.host().to_owned(), ..download.clone() },
        })
    }

    /// The copy of a file, which is fetched if need be. `None` if the server has no such file.
    pub fn obtain(&self, address: &Address) -> Result<Option<LocalCopy>> {
        if let Some(copy) = self.held(address)
            && !self.store.refreshes()
        {
            return Ok(Some(copy));
        }
        let mut is_absent = false;
        let download = self.store.obtain(&address.to_string(), &WEB, &plain_credit(address), || {
            let files = self.fetch(address)?;
            is_absent = files.is_none();
            let files = files.ok_or_else(|| not_found(address))?;
            let copy = self.make_copies(address, &files)?;
            self_contained::check(&copy, &address.to_string())?;
            Ok(Fetched { edition: None, files })
        });
        if is_absent {
            return Ok(None);
        }
        let download = Download { source: address.host().to_owned(), ..download? };
        Ok(Some(LocalCopy { path: self.make_copies(address, &download.files)?, download }))
    }

    fn fetch(&self, address: &Address) -> Result<Option<Vec<Digest>>> {
        let mut files = Vec::new();
        for (member, is_needed) in members(address) {
            let request = Request { is_optional: !is_needed, ..Request::for_file(&member)? };
            files.push(
                match self.store.put_answer(&WEB, &request, self.limit, self.progress, |_, _| Ok(()))? {
                    Some(digest) => digest,
                    None if files.is_empty() => return Ok(None),
                    None if is_needed => return Err(not_found(&member)),
                    None => self.store.put_bytes(&[])?,
                },
            );
        }
        Ok(Some(files))
    }

    /// Returns the path of the main file.
    fn make_copies(&self, address: &Address, files: &[Digest]) -> Result<PathBuf> {
        let folder = self.store.copies_dir(files);
        let _lock = self.store.lock(&folder.to_string_lossy())?;
        fs::create_dir_all(&folder).map_err(Error::writing(&folder))?;
        for ((member, is_needed), &digest) in members(address).into_iter().zip(files) {
            let copy = folder.join(member.file_name());
            let is_intact = self.cache.file_digest(&copy).is_ok_and(|(found, _)| found == digest);
            if !is_intact && (is_needed || digest != empty_file()) {
                link(&self.store.path(&address.to_string(), digest)?, &copy)?;
            }
        }
        Ok(folder.join(address.file_name()))
    }
}

/// Some file systems have no links.
fn link(file: &Path, copy: &Path) -> Result<()> {
    if copy.exists() {
        fs::remove_file(copy).map_err(Error::writing(copy))?;
    }
    fs::hard_link(file, copy).or_else(|_| fs::copy(file, copy).map(drop)).map_err(Error::writing(copy))
}
