//! A user's file or folder, with the list of all the files that reading it may open.
//!
//! The folder is searched once. The same list is then hashed and read, so the two cannot disagree. Only the
//! readers may ask for a path: `clippy.toml` forbids that elsewhere.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Display};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use sitesel_base::paths::{entries, extension, file_name, pattern_matches, split_members};
use sitesel_base::{Error, Location, Result};
use sitesel_cache::{Cache, Digest, Stamp};
use sitesel_system::paths::with_slashes;

use crate::folders::all_files;
use crate::members::{FoundBy, Member, MemberFinder};

#[derive(Clone, Debug)]
pub struct UserFile {
    path: PathBuf,
    is_folder: bool,
    members: Arc<[Member]>,
    /// If the path is a pattern, the files that it matches.
    matches: Option<Arc<[PathBuf]>>,
}

/// One file of a dataset, as it was when it was hashed.
#[derive(Clone, Debug)]
pub struct HashedFile {
    pub path: PathBuf,
    pub stamp: Stamp,
    pub digest: Digest,
}

/// Lists the files of datasets. It remembers the last folder that it searched.
#[derive(Default)]
pub struct FileLister(MemberFinder);

impl FileLister {
    pub fn dataset(&mut self, path: &Path) -> Result<UserFile> {
        if let Some(file) = UserFile::in_archive(path) {
            return Ok(file);
        }
        let found_by = if path.is_dir() { FoundBy::Listing } else { FoundBy::Key };
        self.list(path, &[path.to_owned()], found_by)
    }

    /// A dataset, or all those that a pattern such as `era5/tp_*.nc` matches.
    pub fn dataset_or_matches(&mut self, path: &Path) -> Result<UserFile> {
        let matches = match pattern_matches(path) {
            Some(matches) if matches.len() > 1 => matches,
            Some(matches) if matches.len() == 1 => return self.dataset(&matches[0]),
            _ => return self.dataset(path),
        };
        let start = path.ancestors().find(|folder| folder.exists()).unwrap_or(path);
        let mut members = Vec::new();
        for dataset in &matches {
            let first = members.len();
            self.0.gather(dataset, FoundBy::Key, &mut BTreeSet::new(), &mut members)?;
            // Names give the dates and the order of time steps.
            let name = with_slashes(dataset.strip_prefix(start).unwrap_or(dataset));
            members[first..].iter_mut().for_each(|member| member.label = format!("{name}:{}", member.label));
        }
        Ok(UserFile {
            path: path.to_owned(),
            is_folder: false,
            members: members.into(),
            matches: Some(matches.into()),
        })
    }

    /// A folder, of which only the entries count whose names start with `prefix`, in any case.
    pub fn prefixed_entries(&mut self, folder: &Path, prefix: &str) -> Result<UserFile> {
        let mut chosen = entries(folder)?;
        chosen.retain(|entry| file_name(entry).to_lowercase().starts_with(prefix));
        self.list(folder, &chosen, FoundBy::Listing)
    }

    fn list(&mut self, path: &Path, datasets: &[PathBuf], found_by: FoundBy) -> Result<UserFile> {
        let mut members = Vec::new();
        for dataset in datasets {
            self.0.gather(dataset, found_by, &mut BTreeSet::new(), &mut members)?;
        }
        Ok(UserFile {
            path: path.to_owned(),
            is_folder: path.is_dir(),
            members: members.into(),
            matches: None,
        })
    }
}

impl UserFile {
    /// For a file that is read outside any stage. A stage gets its files from `InputFiles`.
    pub fn at(path: &Path) -> Result<Self> {
        FileLister::default().dataset_or_matches(path)
    }

    /// As [`UserFile::at`], for the value of a key.
    pub fn of(location: &Location) -> Result<Self> {
        location.local().map_or_else(|| Ok(Self::not_downloaded(location.as_name())), Self::at)
    }

    /// Stands for a file on the web in a plan. It has no content, so no stage that reads it is ever cached.
    pub fn not_downloaded(address: &Path) -> Self {
        Self { path: address.to_owned(), is_folder: false, members: Arc::new([]), matches: None }
    }

    /// `None` unless the path names members of an archive.
    fn in_archive(path: &Path) -> Option<Self> {
        let (archive, pattern) = split_members(path)?;
        let members = [Member { label: format!("{}!/{pattern}", extension(&archive)), path: archive }].into();
        Some(Self { path: path.to_owned(), is_folder: false, members, matches: None })
    }

    /// Each file of a folder or a pattern on its own, under its path from there. A plain file gives itself.
    pub fn each_file(path: &Path) -> Result<BTreeMap<String, Self>> {
        if let Some(file) = Self::in_archive(path) {
            return Ok([(file_name(&file.members[0].path), file)].into());
        }
        let start = path.ancestors().find(|folder| folder.is_dir()).unwrap_or(path);
        let mut files = BTreeMap::new();
        for named in pattern_matches(path).unwrap_or_else(|| vec![path.to_owned()]) {
            for path in all_files(&named)? {
                let name = with_slashes(path.strip_prefix(start).unwrap_or(&path));
                let members = [Member { label: extension(&path), path: path.clone() }].into();
                files.insert(name, Self { path, is_folder: false, members, matches: None });
            }
        }
        Ok(files)
    }

    /// Some of the datasets of this folder or pattern, with the members at these places in its list.
    pub(crate) fn part(&self, datasets: Vec<PathBuf>, members: &[usize]) -> Self {
        let members = members.iter().map(|&place| self.members[place].clone()).collect();
        match <[PathBuf; 1]>::try_from(datasets) {
            Ok([path]) => Self { path, is_folder: false, members, matches: None },
            Err(datasets) => {
                Self { path: self.path.clone(), is_folder: false, members, matches: Some(datasets.into()) }
            }
        }
    }

    /// The digest of its members, from one for each.
    pub(crate) fn digest_of(&self, files: &[HashedFile]) -> Digest {
        let labelled = self.members.iter().zip(files).map(|(member, file)| (&member.label, file.digest));
        Digest::of_json(&Vec::from_iter(labelled))
    }

    /// The name for notices, without the folder.
    pub fn name(&self) -> String {
        file_name(&self.path)
    }

    /// The name without its extension.
    pub fn stem(&self) -> String {
        file_name(&self.path.with_extension(""))
    }

    /// The extension in lowercase.
    pub fn extension(&self) -> String {
        extension(&self.path)
    }

    pub fn is_folder(&self) -> bool {
        self.is_folder
    }

    /// The listed files and folders that lie directly in this folder, sorted by name.
    pub fn entries(&self) -> Vec<Self> {
        let entry_of = |file: &Path| Some(self.path.join(file.strip_prefix(&self.path).ok()?.iter().next()?));
        let paths: BTreeSet<PathBuf> = self.files_below().filter_map(entry_of).collect();
        paths
            .into_iter()
            .map(|path| Self { is_folder: path.is_dir(), path, members: self.members.clone(), matches: None })
            .collect()
    }

    pub fn error(&self, problem: impl Display, remedy: impl Display) -> Error {
        Error::in_file(&self.path, problem, remedy)
    }

    /// An error about this file, as a cached text may word it.
    pub fn without_folder(&self, error: Error) -> String {
        error.shown_from(self.path.ancestors().skip(1).find(|folder| folder.exists()).unwrap_or(&self.path))
    }

    /// The digest of all the listed files, and the stamp that each had before it was read.
    pub fn hash(&self, cache: &Cache) -> Result<(Digest, Vec<HashedFile>)> {
        let mut files = Vec::new();
        for Member { path, .. } in self.members.iter() {
            let (digest, stamp) = cache.file_digest(path).map_err(Error::reading(path))?;
            files.push(HashedFile { path: path.clone(), stamp, digest });
        }
        Ok((self.digest_of(&files), files))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether the path is a pattern that matches several files.
    pub fn is_pattern(&self) -> bool {
        self.matches.is_some()
    }

    /// Every file that reading it may open.
    pub fn listed(&self) -> impl Iterator<Item = &Path> {
        self.members.iter().map(|member| member.path.as_path())
    }

    /// The listed files in and below this folder.
    pub fn files_below(&self) -> impl Iterator<Item = &Path> {
        self.listed_below(&self.path)
    }

    fn listed_below<'a>(&'a self, folder: &'a Path) -> impl Iterator<Item = &'a Path> {
        let is_below = move |file: &&Path| {
            file.strip_prefix(folder).is_ok_and(|rest| rest.iter().all(|part| part != ".."))
        };
        self.listed().filter(is_below)
    }

    /// The file itself, the files of the folder, or the matches of the pattern.
    pub fn datasets(&self) -> Vec<PathBuf> {
        let named = self.matches.as_deref().unwrap_or(std::slice::from_ref(&self.path));
        let files = |path: &PathBuf| match path.is_dir() {
            true => self.listed_below(path).map(Path::to_owned).collect(),
            false => vec![path.clone()],
        };
        named.iter().flat_map(files).collect()
    }

    /// The listed sidecar whose path is that of `dataset` and then `suffix`, in any case.
    pub fn sidecar_of(&self, dataset: &Path, suffix: &str) -> Option<PathBuf> {
        let wanted = format!("{}{suffix}", dataset.display());
        let mut paths = self.members.iter().map(|member| &member.path);
        paths.find(|path| path.as_os_str().eq_ignore_ascii_case(&wanted)).cloned()
    }
}

impl Display for UserFile {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.path.display().fmt(formatter)
    }
}
