//! A user's file as a stage parameter: named by its content, with every file that it depends on.

use std::cell::RefCell;
use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, HashMap};
use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use rayon::prelude::*;
use serde::Serialize;
use serde::ser::{SerializeMap, Serializer};
use sitesel_base::download::Download;
use sitesel_base::paths::{exists_or_matches, file_name, without_members};
use sitesel_base::{Error, Location, Result};
use sitesel_cache::{Cache, Digest, Recipe, Stamp};
use sitesel_system::paths::with_slashes;

use crate::user_file::{FileLister, HashedFile, UserFile};

/// Serializes as its name and a digest, so that moving or touching the file changes no key. The name counts
/// because notices and reasons quote it.
///
/// A stage hands it to a reader, and never asks for its path.
#[derive(Clone, Debug)]
pub struct InputFile {
    file: UserFile,
    digest: Digest,
    members: Arc<[HashedFile]>,
}

impl InputFile {
    /// Fails if a file has changed since it was hashed, as what was read may then not be what the digest stands for.
    pub fn check_unchanged(&self) -> Result<()> {
        match self.members.iter().find(|member| Stamp::of(&member.path).ok() != Some(member.stamp)) {
            Some(changed) => Err(Error::InputChanged(changed.path.clone())),
            None => Ok(()),
        }
    }

    /// Each of some datasets of this folder or pattern on its own, with its sidecars. No file is read.
    pub fn parts(&self, datasets: &[PathBuf]) -> Vec<Self> {
        let names = self.member_names();
        datasets.iter().map(|dataset| self.part(vec![dataset.clone()], &names)).collect()
    }

    /// Each file on its own, under its path from the folder in which a pattern starts.
    #[expect(clippy::disallowed_methods, reason = "the paths only name members")]
    pub fn each_file(&self) -> Vec<(String, Self)> {
        let datasets = self.datasets();
        let start = self
            .path()
            .ancestors()
            .find(|folder| datasets.iter().all(|path| path != folder && path.starts_with(folder)));
        let name = |path: &PathBuf| {
            with_slashes(start.and_then(|start| path.strip_prefix(start).ok()).unwrap_or(path))
        };
        datasets.iter().map(name).zip(self.parts(&datasets)).collect()
    }

    /// Several of its [`InputFile::parts`] as one.
    #[expect(clippy::disallowed_methods, reason = "the paths only pick members")]
    pub fn joined(&self, parts: &[&Self]) -> Self {
        self.part(parts.iter().map(|part| part.path().to_owned()).collect(), &self.member_names())
    }

    /// The path of each member as a text, with its place, in the order of the texts.
    fn member_names(&self) -> Vec<(String, usize)> {
        let paths = self.members.iter().map(|member| member.path.to_string_lossy().into_owned());
        let mut names: Vec<(String, usize)> = paths.zip(0..).collect();
        names.sort();
        names
    }

    fn part(&self, datasets: Vec<PathBuf>, member_names: &[(String, usize)]) -> Self {
        let mut places = Vec::new();
        for dataset in &datasets {
            let stem = without_members(dataset).with_extension("").to_string_lossy().into_owned();
            let from_stem = &member_names[member_names.partition_point(|(name, _)| *name < stem)..];
            let is_namesake = |name: &str| name.len() == stem.len() || name[stem.len()..].starts_with('.');
            let alike = from_stem.iter().take_while(|(name, _)| name.starts_with(&stem));
            places.extend(alike.filter(|(name, _)| is_namesake(name)).map(|&(_, place)| place));
        }
        let members: Arc<[HashedFile]> = places.iter().map(|&place| self.members[place].clone()).collect();
        let file = self.file.part(datasets, &places);
        Self { digest: file.digest_of(&members), file, members }
    }

    fn hash(file: UserFile, cache: &Cache) -> Result<Self> {
        let (digest, members) = file.hash(cache)?;
        Ok(Self { file, digest, members: members.into() })
    }
}

impl Deref for InputFile {
    type Target = UserFile;

    fn deref(&self) -> &UserFile {
        &self.file
    }
}

impl Serialize for InputFile {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(2))?;
        map.serialize_entry("name", &self.name())?;
        map.serialize_entry(Recipe::CONTENT, &self.digest)?;
        map.end()
    }
}

/// A file that a key of the campaign names, and that some stage reads.
#[derive(Clone, Serialize)]
pub struct NamedInput {
    pub key: String,
    pub file: InputFile,
}

/// The files of a campaign that have an address, and are downloaded whole.
#[derive(Clone, Default)]
pub struct WholeDownloads {
    /// By the path of each one's copy.
    pub held: BTreeMap<PathBuf, Download>,
    /// The addresses of those that have no copy yet. Only a plan goes on without them.
    pub missing: Vec<String>,
}

impl WholeDownloads {
    /// The download that a file is a part of.
    pub fn of(&self, path: &Path) -> Option<&Download> {
        let path = without_members(path);
        let is_beside = |copy: &Path| without_members(copy).parent() == path.parent();
        self.held.iter().find(|(copy, _)| is_beside(copy)).map(|(_, download)| download)
    }
}

/// The content of every file that a campaign reads, for its manifest.
#[derive(Clone, Default)]
pub struct InputDigests {
    pub downloads: WholeDownloads,
    pub files: BTreeMap<PathBuf, Digest>,
    /// The key and the name of each input, with its files. Two inputs may have the same key and name.
    pub inputs: Vec<(String, String, Vec<PathBuf>)>,
}

impl InputDigests {
    fn add_input<'a>(&mut self, key: &str, name: &str, files: impl IntoIterator<Item = &'a InputFile>) {
        let paths = files.into_iter().flat_map(|file| file.members.iter()).map(|member| member.path.clone());
        self.inputs.push((key.to_owned(), name.to_owned(), paths.collect()));
    }
}

/// The files of a folder or a pattern, each on its own, by their paths from there.
#[derive(Clone, Serialize)]
pub struct SeparateFiles {
    pub files: BTreeMap<String, InputFile>,
    /// The names of those that are not read.
    pub others: Vec<String>,
}

impl SeparateFiles {
    pub fn is_empty(&self) -> bool {
        self.files.is_empty() && self.others.is_empty()
    }
}

/// The folders that were listed and hashed for one graph, by their key and path. The campaigns of a sweep share it.
#[derive(Clone, Default)]
pub struct HashedFolders(Rc<RefCell<HashMap<(String, PathBuf), SeparateFiles>>>);

/// Hashes files for a stage that is being set up, and notes their stamps so that the engine can
/// tell if one changes before the stage has read it.
pub struct InputFiles<'a> {
    cache: &'a Cache,
    stamps: Vec<(PathBuf, Stamp)>,
    lister: FileLister,
    folders: HashedFolders,
    named: Vec<NamedInput>,
    digests: InputDigests,
}

impl<'a> InputFiles<'a> {
    pub fn new(cache: &'a Cache, downloads: WholeDownloads, folders: HashedFolders) -> Self {
        Self {
            cache,
            stamps: Vec::new(),
            lister: FileLister::default(),
            folders,
            named: Vec::new(),
            digests: InputDigests { downloads, ..InputDigests::default() },
        }
    }

    /// The address of a file, if it is a copy of one on the web.
    pub fn address_of(&self, location: &Location) -> Option<&str> {
        self.digests.downloads.of(location.local()?).map(|download| download.name.as_str())
    }

    /// The files hashed since the last call.
    pub fn take_stamps(&mut self) -> Vec<(PathBuf, Stamp)> {
        std::mem::take(&mut self.stamps)
    }

    /// Hashes the file or folder that the configuration key `key` names.
    pub fn track(&mut self, location: &Location, key: &str) -> Result<InputFile> {
        let Location::Local(path) = location else {
            return self.track_listed(UserFile::not_downloaded(location.as_name()));
        };
        if !without_members(path).exists() {
            return Err(Error::missing_file(path, key));
        }
        let file = self.lister.dataset(path)?;
        self.track_named(file, key)
    }

    /// Like [`InputFiles::track`], for a key that may also hold a pattern such as `era5/tp_*.nc`.
    pub fn track_matches(&mut self, location: &Location, key: &str) -> Result<InputFile> {
        let Some(path) = location.local().filter(|path| exists_or_matches(path)) else {
            return self.track(location, key);
        };
        let file = self.lister.dataset_or_matches(path)?;
        self.track_named(file, key)
    }

    /// Like [`InputFiles::track_matches`], for an input that its own stage describes.
    pub fn track_described(&mut self, location: &Location, key: &str) -> Result<InputFile> {
        let described_by_others = self.named.len();
        let file = self.track_matches(location, key)?;
        self.named.truncate(described_by_others);
        Ok(file)
    }

    /// Hashes the listed files of the key `key`, and counts them among the campaign's inputs.
    pub fn track_named(&mut self, file: UserFile, key: &str) -> Result<InputFile> {
        let file = self.track_listed(file)?;
        if !self.named.iter().any(|known| known.key == key && known.file.digest == file.digest) {
            self.digests.add_input(key, &file.name(), [&file]);
            self.named.push(NamedInput { key: key.to_owned(), file: file.clone() });
        }
        Ok(file)
    }

    /// The files that keys have named, and the digests of all that were hashed.
    pub fn finish(self) -> (Vec<NamedInput>, InputDigests) {
        (self.named, self.digests)
    }

    fn note<'f>(&mut self, files: impl Iterator<Item = &'f InputFile> + Clone) {
        let members = files.flat_map(|file| file.members.iter());
        self.stamps.extend(members.clone().map(|member| (member.path.clone(), member.stamp)));
        // The files of a folder come in order, and paths are slow to compare. A map that is built at once compares few.
        let mut digests = members.map(|member| (member.path.clone(), member.digest)).collect();
        self.digests.files.append(&mut digests);
    }

    /// Hashes the files that are already listed.
    pub fn track_listed(&mut self, file: UserFile) -> Result<InputFile> {
        let file = InputFile::hash(file, self.cache)?;
        self.note(std::iter::once(&file));
        Ok(file)
    }

    /// Hashes many files at once. They are the input `path` of the key `key`. `list` gives those to read, and the
    /// names of the others. It is not called for a folder that is already hashed.
    pub fn track_each(
        &mut self,
        key: &str,
        path: &Path,
        list: impl FnOnce() -> Result<(BTreeMap<String, UserFile>, Vec<String>)>,
    ) -> Result<SeparateFiles> {
        let separate = match self.folders.0.borrow_mut().entry((key.to_owned(), path.to_owned())) {
            Entry::Occupied(known) => known.get().clone(),
            Entry::Vacant(unknown) => {
                let (files, others) = list()?;
                let cache = self.cache;
                let hash = |(name, file)| Ok((name, InputFile::hash(file, cache)?));
                let hashed: Vec<Result<(String, InputFile)>> = files.into_par_iter().map(hash).collect();
                unknown
                    .insert(SeparateFiles { files: hashed.into_iter().collect::<Result<_>>()?, others })
                    .clone()
            }
        };
        if !separate.is_empty() {
            self.note(separate.files.values());
            self.digests.add_input(key, &file_name(path), separate.files.values());
        }
        Ok(separate)
    }
}
