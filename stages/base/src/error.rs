//! What went wrong, where, and what to do about it. The parts stay apart until an error is shown.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};

use sitesel_system::paths::without_folder;

/// Why a stage gave no result.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The campaign or one of its files is at fault.
    #[error("{0}")]
    Input(Box<BadInput>),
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
    InputChanged(PathBuf),
}

pub type Result<T> = std::result::Result<T, Error>;

/// A fault in the campaign, or in one of its files.
#[derive(Clone, Debug)]
pub struct BadInput {
    /// The path or the address of the file at fault.
    pub file: Option<PathBuf>,
    /// Where in that file, such as `line 12`.
    pub place: Option<String>,
    pub problem: Problem,
    pub remedy: String,
}

/// A problem has a kind of its own if some caller acts on it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Problem {
    /// `key` is the key of the campaign that names the file.
    #[error("no such file or folder")]
    MissingFile { key: String },
    #[error("{name:?} is not a known map CRS")]
    UnknownCrs { name: String },
    #[error("has no variable {name:?}")]
    NoSuchVariable { name: String },
    #[error("{0}")]
    Other(String),
}

impl BadInput {
    /// What is wrong and where, for a text that names the file itself.
    pub fn within_file(&self) -> String {
        match &self.place {
            Some(place) => format!("{place}: {}", self.problem),
            None => self.problem.to_string(),
        }
    }

    /// Names each file in `folder` by its path from there. GDAL's own words may quote a path, so they change too.
    pub fn strip_folder(&mut self, folder: &Path) {
        if let Some(shorter) = self.file.as_deref().and_then(|file| file.strip_prefix(folder).ok()) {
            self.file = Some(shorter.to_owned());
        }
        if let Problem::Other(text) = &mut self.problem
            && !folder.as_os_str().is_empty()
        {
            *text = without_folder(text, folder);
        }
    }

    /// Calls a copy of a file on the web by its address.
    pub fn name_by_address(&mut self, copy: &Path, address: &str) {
        if self.file.as_deref() == Some(copy) {
            self.file = Some(address.into());
        }
        self.strip_folder(copy.parent().unwrap_or(copy));
    }
}

impl Display for BadInput {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(file) = &self.file {
            write!(formatter, "{}: ", file.display())?;
        }
        formatter.write_str(&self.within_file())
    }
}

impl From<BadInput> for Error {
    fn from(bad_input: BadInput) -> Self {
        Self::Input(Box::new(bad_input))
    }
}

impl Error {
    pub fn of_problem(problem: Problem, remedy: impl Display) -> Self {
        BadInput { file: None, place: None, problem, remedy: remedy.to_string() }.into()
    }

    pub fn input(problem: impl Display, remedy: impl Display) -> Self {
        Self::of_problem(Problem::Other(problem.to_string()), remedy)
    }

    /// A fault in a user's file.
    pub fn in_file(path: &Path, problem: impl Display, remedy: impl Display) -> Self {
        Self::input(problem, remedy).changing_input(|bad_input| bad_input.file = Some(path.to_owned()))
    }

    pub fn missing_file(path: &Path, key: &str) -> Self {
        let remedy = format!("correct `{key}`; a relative path starts from the campaign file's folder");
        let problem = Problem::MissingFile { key: key.to_owned() };
        BadInput { file: Some(path.to_owned()), place: None, problem, remedy }.into()
    }

    /// Says where in its file the fault is, such as `line 12`.
    pub fn at(self, place: impl Display) -> Self {
        self.changing_input(|bad_input| bad_input.place = Some(place.to_string()))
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

    pub fn bad_input(&self) -> Option<&BadInput> {
        match self {
            Self::Input(bad_input) => Some(bad_input),
            _ => None,
        }
    }

    /// Changes the parts of an error about the input. Any other error stays as it is.
    pub fn changing_input(mut self, change: impl FnOnce(&mut BadInput)) -> Self {
        if let Self::Input(bad_input) = &mut self {
            change(bad_input);
        }
        self
    }

    /// Its words for a notice. A notice is cached, so it must not depend on where the files are.
    pub fn shown_from(self, folder: &Path) -> String {
        self.changing_input(|bad_input| bad_input.strip_folder(folder)).to_string()
    }

    /// Likewise, for a notice that names the file itself.
    pub fn shown_within(&self, file: &Path) -> String {
        let Some(mut bad_input) = self.bad_input().cloned() else { return self.to_string() };
        bad_input.strip_folder(file.parent().unwrap_or(file));
        bad_input.within_file()
    }

    pub fn remedy(&self) -> &str {
        match self {
            Self::Input(bad_input) => &bad_input.remedy,
            Self::Failure { remedy, .. } => remedy,
            Self::Cache(_) => {
                "check that the cache is writable and that its disk has room, or choose another with \
                 --cache-dir"
            }
            Self::InputChanged(_) => "run again once nothing is writing to it",
            Self::LostDownload(_) => "check the disk that holds the downloads, then run again",
        }
    }
}
