//! What went wrong, and what to do about it.

use std::fmt::Display;
use std::path::Path;

/// Why a stage gave no result.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The campaign or one of its files is at fault.
    #[error("{problem}")]
    Input { problem: String, remedy: String },
    /// The machine or a service is at fault.
    #[error("{problem}")]
    Failure { problem: String, remedy: String },
    #[error(transparent)]
    Cache(#[from] sitesel_cache::Error),
    /// A file that an upstream stage downloaded is gone, so that stage must run again.
    #[error("the download {0} is damaged or missing")]
    LostDownload(String),
    /// What the stage read may not be what was hashed, so its result cannot be recorded.
    #[error("{} changed during the run", .0.display())]
    InputChanged(std::path::PathBuf),
}

pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub fn input(problem: impl Display, remedy: impl Display) -> Self {
        Self::Input { problem: problem.to_string(), remedy: remedy.to_string() }
    }

    /// A fault in a user's file.
    pub fn in_file(path: &Path, problem: impl Display, remedy: impl Display) -> Self {
        Self::input(format!("{}: {problem}", path.display()), remedy)
    }

    pub fn failure(problem: impl Display, remedy: impl Display) -> Self {
        Self::Failure { problem: problem.to_string(), remedy: remedy.to_string() }
    }

    /// A state that no input should bring about.
    pub fn internal(problem: impl Display) -> Self {
        Self::failure(format!("internal error: {problem}"), "please report this, with the campaign file")
    }

    /// For `map_err`, when a user's file cannot be read.
    pub fn reading<E: Display>(path: &Path) -> impl FnOnce(E) -> Self + '_ {
        move |cause| {
            Self::in_file(
                path,
                format!("cannot be read: {cause}"),
                "check the path, and that the file is whole and readable",
            )
        }
    }

    /// For `map_err`, when a file cannot be written.
    pub fn writing<E: Display>(path: &Path) -> impl FnOnce(E) -> Self + '_ {
        move |cause| {
            Self::failure(
                format!("cannot write {}: {cause}", path.display()),
                "check that the folder is writable and that its disk has room",
            )
        }
    }

    pub fn remedy(&self) -> &str {
        match self {
            Self::Input { remedy, .. } | Self::Failure { remedy, .. } => remedy,
            Self::Cache(_) => {
                "check that the cache is writable and that its disk has room, or choose another with \
                 --cache-dir"
            }
            Self::InputChanged(_) => "run again once nothing is writing to it",
            Self::LostDownload(_) => "check the disk that holds the downloads, then run again",
        }
    }
}
