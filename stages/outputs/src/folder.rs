//! Replaces the files of an output folder as a whole, or not at all.
//!
//! New files are written in a hidden folder. A journal then lists the renames and removals, which
//! take a millisecond or so and end with the manifest. If the process dies among them, the next
//! run finishes the list before anything else.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::path::{Component, Path, PathBuf};
use std::sync::{PoisonError, RwLock};
use std::{fs, io};

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use sitesel_base::{Error, Result};
use sitesel_cache::{Digest, HashingWriter, Stamp, read_sealed, write_sealed};
use sitesel_files::authorship::{self, MANIFEST, Manifest, PLAN, SWEEP_MANIFEST, manifests};
use sitesel_model::output_file::OutputFile;
use sitesel_system::folder_lock::FolderLock;
use sitesel_system::paths::real_path;
use sitesel_system::replacing;

const STAGING: &str = ".sitesel-staging";
const JOURNAL: &str = ".journal";

/// Held for reading while files are swapped. Take it for writing before ending the process.
pub static SWAPPING: RwLock<()> = RwLock::new(());

/// The files that a run left in a folder. Each has the digest of its content. A large file also has the
/// digest of its size and times, so that it need not be read again.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Receipt(BTreeMap<String, (Digest, Option<Digest>)>);

impl Receipt {
    /// How the folder differs, such as `selected_sites.csv is missing`.
    pub fn changes(&self, root: &Path) -> Vec<String> {
        let change = |(name, (digest, stamp)): (&String, &(Digest, Option<Digest>))| {
            let path = root.join(name);
            match Stamp::of(&path) {
                Err(_) => Some(format!("{name} is missing")),
                Ok(now) if Some(Digest::of_json(&now)) == *stamp => None,
                Ok(_) => {
                    (Digest::of_file(&path).ok() != Some(*digest)).then(|| format!("{name} was changed"))
                }
            }
        };
        self.0.iter().filter_map(change).collect()
    }
}

/// What became of an output folder.
pub struct Published {
    pub receipt: Receipt,
    /// One for each of the user's files that was set aside.
    pub notices: Vec<String>,
}

#[derive(Serialize, Deserialize)]
struct Journal {
    remove: Vec<String>,
    /// The manifest is last.
    install: Vec<String>,
}

/// An output folder, locked against other runs.
pub(crate) struct OutputFolder {
    root: PathBuf,
    manifest: String,
    staged: BTreeMap<String, (Digest, u64)>,
    /// Files of the previous run that stay.
    kept: BTreeSet<String>,
    _lock: FolderLock,
}

impl OutputFolder {
    pub fn open(root: &Path, manifest: &str) -> Result<Self> {
        let lock =
            fs::create_dir_all(root).and_then(|()| FolderLock::take(root)).map_err(Error::writing(root))?;
        let folder = Self {
            root: root.to_owned(),
            manifest: manifest.to_owned(),
            staged: BTreeMap::new(),
            kept: BTreeSet::new(),
            _lock: lock,
        };
        folder.finish_journal()?;
        Ok(folder)
    }

    fn staging(&self) -> PathBuf {
        self.root.join(STAGING)
    }

    fn previous(&self) -> Option<Manifest> {
        Manifest::read(&self.root, &self.manifest)
    }

    /// Leaves the files of the previous run in place, and gives its manifest.
    pub fn keep_previous(&mut self) -> Option<Value> {
        let Manifest { content, files, .. } = self.previous()?;
        self.kept = files;
        Some(content)
    }

    /// Writes files into the staging folder, in parallel.
    pub fn stage(&mut self, files: Vec<OutputFile<'_>>) -> Result<()> {
        let write = |OutputFile { path, write, .. }: OutputFile<'_>| {
            let aside = self.staging().join(&path);
            let created =
                fs::create_dir_all(aside.parent().unwrap_or(&aside)).and_then(|()| fs::File::create(&aside));
            match created
                .and_then(|file| HashingWriter::fill(file, write))
                .map_err(io::Error::downcast::<sitesel_cache::Error>)
            {
                Ok(object) => Ok((path, (object.digest, object.bytes))),
                Err(Ok(damage)) => Err(damage.into()),
                Err(Err(cause)) => Err(Error::writing(&self.root.join(&path))(cause)),
            }
        };
        let written: Vec<_> = files.into_par_iter().with_max_len(1).map(write).collect::<Result<_>>()?;
        self.staged.extend(written);
        Ok(())
    }

    /// The files that the folder will hold, except the manifest.
    pub fn staged(&self) -> BTreeSet<String> {
        self.staged.keys().chain(&self.kept).cloned().collect()
    }

    /// The digest of each file that the folder will hold, except those that the user has changed.
    fn digests(&self, previous: Option<&Manifest>) -> BTreeMap<String, Digest> {
        let is_ours =
            |name: &&String| previous.is_some_and(|manifest| manifest.vouches_for(&self.root, name));
        let kept = self.kept.iter().filter(is_ours);
        let kept =
            kept.filter_map(|name| Some((name.clone(), authorship::lasting_digest(&self.root.join(name))?)));
        let staged = self.staged.iter().filter_map(|(name, &(digest, _))| {
            let path = self.staging().join(name);
            Some((
                name.clone(),
                if authorship::is_page(&path) { authorship::lasting_digest(&path)? } else { digest },
            ))
        });
        kept.chain(staged).collect()
    }

    /// Sets aside those of `names` that sitesel did not write, or that were changed since. Returns the notices.
    fn set_aside(&self, names: BTreeSet<&String>, previous: Option<Manifest>) -> Result<Vec<String>> {
        let mut manifests = manifests(&self.root);
        // `report` accepts a manifest under any name.
        manifests
            .extend(previous.filter(|_| ![MANIFEST, PLAN, SWEEP_MANIFEST].contains(&self.manifest.as_str())));
        let is_the_user_s = |name: &&String| {
            let path = self.root.join(name);
            let is_written_again = || {
                self.staged.get(*name).is_some_and(|&(digest, _)| Digest::of_file(&path).ok() == Some(digest))
            };
            path.is_file()
                && !manifests.iter().any(|manifest| manifest.vouches_for(&self.root, name))
                && (authorship::has_pending_edits(&path) || !is_written_again())
        };
        let theirs: Vec<&String> = names.into_par_iter().filter(is_the_user_s).collect();
        theirs.into_iter().map(|name| authorship::set_aside(&self.root, name)).collect()
    }

    /// Puts the staged files in place, and removes those that only the previous manifest lists.
    pub fn commit(mut self, manifest: Option<Value>, inputs: &[PathBuf]) -> Result<Published> {
        let previous = self.previous();
        let mut install: Vec<String> = self.staged.keys().cloned().collect();
        if let Some(mut manifest) = manifest {
            authorship::sign(&mut manifest, &self.manifest, &self.digests(previous.as_ref()));
            self.stage(vec![OutputFile::of_bytes(&self.manifest, format!("{manifest:#}\n").into_bytes())])?;
            install.push(self.manifest.clone());
        }
        let inputs: HashSet<PathBuf> = inputs.iter().filter_map(|path| real_path(path).ok()).collect();
        let is_input =
            |name: &String| real_path(self.root.join(name)).is_ok_and(|path| inputs.contains(&path));
        for name in &install {
            let path = self.root.join(name);
            if is_input(name) || path.is_dir() {
                return Err(Error::in_file(
                    &path,
                    "is an input or a folder, and an output would replace it",
                    "move it, or choose another `output_root`",
                ));
            }
            fs::create_dir_all(path.parent().unwrap_or(&path)).map_err(Error::writing(&path))?;
        }
        let staying = self.staged();
        let mut remove: Vec<String> = previous.iter().flat_map(Manifest::all_files).cloned().collect();
        remove.retain(|name| !staying.contains(name) && self.encloses(name) && !is_input(name));
        self.check_none_is_open(install.iter().chain(&remove))?;
        let notices = self.set_aside(install.iter().chain(&remove).collect(), previous)?;

        let _swapping = SWAPPING.read().unwrap_or_else(PoisonError::into_inner);
        write_sealed(&self.staging().join(JOURNAL), &Journal { remove, install })
            .map_err(Error::writing(&self.root))?;
        self.finish_journal()?;
        Ok(Published { receipt: self.receipt(), notices })
    }

    /// A swap that stopped at such a file would leave the outputs of two runs side by side.
    fn check_none_is_open<'a>(&self, names: impl Iterator<Item = &'a String>) -> Result<()> {
        match names.map(|name| self.root.join(name)).find(|path| replacing::is_held_open(path)) {
            Some(path) => Err(Error::failure(
                format!(
                    "{} is open in another program, so the outputs are left as they were",
                    path.display()
                ),
                "close it there, such as in Excel or QGIS, and run again; what was computed is kept",
            )),
            None => Ok(()),
        }
    }

    fn receipt(&self) -> Receipt {
        // Below this size a file is always read again, as two writes may share a time stamp.
        const LARGE_BYTES: u64 = 1 << 20;
        let stamp = |name: &String, bytes: u64| {
            Stamp::of(&self.root.join(name))
                .ok()
                .filter(|_| bytes > LARGE_BYTES)
                .map(|stamp| Digest::of_json(&stamp))
        };
        Receipt(
            self.staged
                .iter()
                .map(|(name, &(digest, bytes))| (name.clone(), (digest, stamp(name, bytes))))
                .collect(),
        )
    }

    /// Whether a path from a manifest, which anyone may edit, stays below the root.
    fn encloses(&self, name: &str) -> bool {
        let parent = self.root.join(name).parent().and_then(|parent| real_path(parent).ok());
        Path::new(name).components().all(|part| matches!(part, Component::Normal(_)))
            && parent.zip(real_path(&self.root).ok()).is_some_and(|(parent, root)| parent.starts_with(root))
    }

    fn finish_journal(&self) -> Result<()> {
        let done_if_absent = |outcome: io::Result<()>| {
            outcome.or_else(|error| if error.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(error) })
        };
        if let Some(Journal { remove, install }) = read_sealed(&self.staging().join(JOURNAL)) {
            self.check_none_is_open(install.iter().chain(&remove))?;
            for name in remove.iter().filter(|name| self.root.join(name).is_file()) {
                let path = self.root.join(name);
                fs::remove_file(&path).map_err(Error::writing(&path))?;
                // Only a folder that this leaves empty goes too.
                Path::new(name)
                    .ancestors()
                    .skip(1)
                    .filter(|folder| *folder != Path::new(""))
                    .for_each(|folder| drop(fs::remove_dir(self.root.join(folder))));
            }
            for name in install.iter().filter(|name| self.staging().join(name).exists()) {
                let path = self.root.join(name);
                fs::create_dir_all(path.parent().unwrap_or(&path))
                    .and_then(|()| replacing::rename(&self.staging().join(name), &path))
                    .map_err(Error::writing(&path))?;
            }
        }
        done_if_absent(fs::remove_dir_all(self.staging())).map_err(Error::writing(&self.root))
    }
}

impl Drop for OutputFolder {
    /// A failed run leaves nothing behind, unless it has a journal to finish.
    fn drop(&mut self) {
        if !self.staging().join(JOURNAL).exists() {
            let _ = fs::remove_dir_all(self.staging());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_swap_that_was_cut_short_is_finished_by_the_next_run() {
        let root = tempfile::tempdir().unwrap();
        let at = |name: &str| root.path().join(name);
        fs::create_dir(at(STAGING)).unwrap();
        for (name, text) in
            [("a.csv", "new"), ("b.csv", "old"), ("stale.csv", "old"), (".sitesel-staging/b.csv", "new")]
        {
            fs::write(at(name), text).unwrap();
        }
        write_sealed(
            &at(STAGING).join(JOURNAL),
            &Journal { remove: vec!["stale.csv".into()], install: vec!["a.csv".into(), "b.csv".into()] },
        )
        .unwrap();
        OutputFolder::open(root.path(), "m.json").unwrap();
        assert_eq!(["a.csv", "b.csv"].map(|name| fs::read_to_string(at(name)).unwrap()), ["new", "new"]);
        assert_eq!(fs::read_dir(root.path()).unwrap().count(), 2);
    }
}
