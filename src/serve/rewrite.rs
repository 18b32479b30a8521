//! A file as it is on disk, and as Save would write it.

use std::io::{self, Write};
use std::path::PathBuf;

use similar::TextDiff;
use sitesel_base::Error as StageError;
use sitesel_base::address::hide_secrets;
use sitesel_base::paths::file_name;
use sitesel_base::text_file::decode_file;
use sitesel_system::paths::real_path;
use tempfile::TempPath;

use crate::document::inherit::folder_of;
use crate::error::Result;

pub struct Rewrite {
    pub path: PathBuf,
    /// `None` if it does not exist.
    pub before: Option<Vec<u8>>,
    pub after: String,
}

impl Rewrite {
    pub fn diff(&self) -> String {
        let before =
            self.before.as_ref().and_then(|bytes| decode_file(&self.path, bytes).ok()).unwrap_or_default();
        let name = file_name(&self.path);
        TextDiff::from_lines(hide_secrets(&before), hide_secrets(&self.after))
            .unified_diff()
            .context_radius(2)
            .header(&name, &name)
            .to_string()
    }

    /// Writes the new text beside the file, with the file's permissions. Also gives the path that it must replace,
    /// so that a link to the file stays a link.
    fn prepare(&self) -> io::Result<(TempPath, PathBuf)> {
        let path = real_path(&self.path).unwrap_or_else(|_| self.path.clone());
        // A temporary file of the usual kind would be private to its owner.
        let mut file =
            tempfile::Builder::new().make_in(folder_of(&path), |path| std::fs::File::create_new(path))?;
        if let Ok(old) = std::fs::metadata(&path) {
            if old.permissions().readonly() {
                return Err(io::ErrorKind::PermissionDenied.into());
            }
            file.as_file().set_permissions(old.permissions())?;
        }
        file.write_all(self.after.as_bytes())?;
        file.as_file().sync_all()?;
        Ok((file.into_temp_path(), path))
    }
}

/// No file is replaced until all the new texts are written.
pub fn write_all<'a>(rewrites: impl Iterator<Item = &'a Rewrite>) -> Result<()> {
    let mut prepared = Vec::new();
    for rewrite in rewrites {
        prepared.push(rewrite.prepare().map_err(StageError::writing(&rewrite.path))?);
    }
    for (new, path) in prepared {
        sitesel_system::replacing::persist(new, &path).map_err(StageError::writing(&path))?;
    }
    Ok(())
}
