//! What went wrong, where, and what to do about it.

use std::fmt::{self, Display};

use miette::{GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteDiagnostic, NamedSource, Report};
use serde::{Deserialize, Serialize};
use sitesel_base::BadInput;

use crate::place::Place;

const MAX_SHOWN: usize = 20;

/// One or more problems, each with its remedy.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Error {
    problems: Vec<Problem>,
    bad_input: bool,
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Problem {
    message: String,
    remedy: String,
    #[serde(skip)]
    place: Option<Place>,
    /// The parts of the message, if a stage found the fault.
    #[serde(skip)]
    cause: Option<Box<BadInput>>,
}

impl Problem {
    pub fn new(message: impl Display, remedy: impl Display) -> Self {
        Self { message: message.to_string(), remedy: remedy.to_string(), place: None, cause: None }
    }

    pub fn at(place: &Place, message: impl Display, remedy: impl Display) -> Self {
        Self { place: Some(place.clone()), ..Self::new(message, remedy) }
    }

    fn headline(&self) -> String {
        self.place.as_ref().map_or_else(|| self.message.clone(), |place| format!("{place}: {}", self.message))
    }
}

impl Error {
    /// Whether the campaign file or one of its inputs is at fault, rather than the machine or a service.
    pub fn is_bad_input(&self) -> bool {
        self.bad_input
    }

    pub(crate) fn input(message: impl Display, remedy: impl Display) -> Self {
        Problem::new(message, remedy).into()
    }

    pub(crate) fn failure(message: impl Display, remedy: impl Display) -> Self {
        Self { bad_input: false, ..Self::input(message, remedy) }
    }

    /// `Ok` if there are no problems.
    pub(crate) fn unless_empty(problems: Vec<Problem>) -> Result<()> {
        if problems.is_empty() { Ok(()) } else { Err(Self { problems, bad_input: true }) }
    }

    /// Names the stage, or the campaign, in which it arose.
    pub(crate) fn within(mut self, name: &str) -> Self {
        for problem in &mut self.problems {
            problem.message = format!("{name}: {}", problem.message);
        }
        self
    }

    pub(crate) fn replacing(mut self, old: &str, new: &str) -> Self {
        for problem in &mut self.problems {
            problem.message = problem.message.replace(old, new);
        }
        self
    }

    /// For problems in a text that is in no file.
    pub(crate) fn without_places(mut self) -> Self {
        self.problems.iter_mut().for_each(|problem| problem.place = None);
        self
    }

    /// The fault in the campaign's input that a stage found.
    pub(crate) fn cause(&self) -> Option<&BadInput> {
        self.problems.first()?.cause.as_deref()
    }

    /// Adds to each remedy that does not give this advice yet.
    pub(crate) fn advising(mut self, advice: &str) -> Self {
        for problem in self.problems.iter_mut().filter(|problem| !problem.remedy.contains(advice)) {
            let link = if problem.remedy.ends_with('?') { "" } else { ";" };
            problem.remedy = format!("{}{link} {advice}", problem.remedy);
        }
        self
    }

    /// For a terminal, with the lines at fault.
    pub(crate) fn render(&self, colour: bool) -> String {
        let handler = GraphicalReportHandler::new_themed(if colour {
            GraphicalTheme::unicode()
        } else {
            GraphicalTheme::unicode_nocolor()
        })
        .with_wrap_lines(false)
        .with_context_lines(0);
        let mut text = String::new();
        for problem in self.problems.iter().take(MAX_SHOWN) {
            let diagnostic = MietteDiagnostic::new(problem.headline()).with_help(&problem.remedy);
            let report = match problem.place.as_ref().and_then(Place::excerpt) {
                Some((name, source, span)) => {
                    Report::new(diagnostic.with_label(LabeledSpan::underline(span)))
                        .with_source_code(NamedSource::new(name, source.to_owned()))
                }
                None => Report::new(diagnostic),
            };
            if handler.render_report(&mut text, report.as_ref()).is_err() {
                return self.to_string();
            }
        }
        text + &self.remainder()
    }

    fn remainder(&self) -> String {
        match self.problems.len().saturating_sub(MAX_SHOWN) {
            0 => String::new(),
            more => format!("\nand {more} more\n"),
        }
    }
}

impl Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines: Vec<String> = self
            .problems
            .iter()
            .take(MAX_SHOWN)
            .map(|problem| format!("{} ({})", problem.headline(), problem.remedy))
            .collect();
        write!(formatter, "{}{}", lines.join("\n"), self.remainder().trim_end())
    }
}

impl std::error::Error for Error {}

impl From<Problem> for Error {
    fn from(problem: Problem) -> Self {
        Self { problems: vec![problem], bad_input: true }
    }
}

#[doc(hidden)]
impl From<BadInput> for Error {
    fn from(cause: BadInput) -> Self {
        let problem = Problem::new(&cause, &cause.remedy);
        Problem { cause: Some(Box::new(cause)), ..problem }.into()
    }
}

#[doc(hidden)]
impl From<&sitesel_base::Error> for Error {
    fn from(error: &sitesel_base::Error) -> Self {
        match error.bad_input() {
            Some(bad_input) => bad_input.clone().into(),
            None => Self::failure(error, error.remedy()),
        }
    }
}

#[doc(hidden)]
impl From<sitesel_base::Error> for Error {
    fn from(error: sitesel_base::Error) -> Self {
        Self::from(&error)
    }
}

#[doc(hidden)]
impl From<sitesel_cache::Error> for Error {
    fn from(error: sitesel_cache::Error) -> Self {
        sitesel_base::Error::from(error).into()
    }
}
