//! One variable of one or more gridded files, as a campaign asks for it: one value for each cell.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use serde::{Deserialize, Serialize};
use sitesel_base::text::words;
use sitesel_base::{Error, Result};
use sitesel_files::user_file::UserFile;
use sitesel_spatial::cell_window::CellWindow;
use sitesel_spatial::geometry;
use sitesel_spatial::plumbing::gdal_env;

use super::accumulation::{Accumulation, AccumulationHints};
use super::attribute_table;
pub use super::crs_choice::CrsChoice;
use super::file::GridFile;
use super::fills::Decoder;
pub use super::fills::ValueRules;
pub use super::over_time::TimeStatistic;
use super::selection::Selection;
use super::sources::{self, GridSource};
use super::stack::{ChosenVariable, Stack, StackReader, same_ground};
pub use super::steps::TimeChoice;
use crate::tiles::some_of;

/// What the campaign says of a layer.
#[derive(Clone, Default)]
pub struct LayerChoice {
    pub variable: Option<String>,
    /// The key that sets `variable`.
    pub variable_key: String,
    pub crs: CrsChoice,
    pub select: BTreeMap<String, String>,
    /// From 1.
    pub band: Option<usize>,
    pub time: TimeChoice,
    pub values: ValueRules,
    /// Whether the values are angles in degrees.
    pub holds_angles: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct VariableFacts {
    /// It is empty for the bands of a plain raster.
    pub name: String,
    pub unit: Option<String>,
    pub hints: AccumulationHints,
}

impl VariableFacts {
    /// How it differs from the variable of the file `first_name`, and the remedy. `variable_key` names a variable.
    pub fn difference(&self, first: &Self, first_name: &str, variable_key: &str) -> Option<(String, String)> {
        let names = [&self.name, &first.name];
        if !names[0].eq_ignore_ascii_case(names[1]) && names.iter().all(|name| !name.is_empty()) {
            let problem = format!("holds the variable {}, but {first_name} holds {}", names[0], names[1]);
            return Some((problem, format!("name one with `{variable_key}`")));
        }
        let (unit, other) = self.unit.as_ref().zip(first.unit.as_ref())?;
        (words(unit).replace(' ', "") != words(other).replace(' ', "")).then(|| {
            (format!("is in {unit}, but {first_name} is in {other}"), "give files in one unit".to_owned())
        })
    }
}

impl ChosenVariable {
    fn facts(&self) -> VariableFacts {
        let variable = &self.variable;
        VariableFacts { name: variable.name.clone(), unit: variable.unit.clone(), hints: variable.hints }
    }
}

pub struct GridLayer {
    /// One for each lattice. They cover different ground.
    pub stacks: Vec<Stack>,
    decoder: Decoder,
    name: String,
    notes: Vec<String>,
}

impl GridLayer {
    pub fn open(file: &UserFile, choice: &LayerChoice) -> Result<Self> {
        let found = sources::find(file)?;
        let mut notes = Vec::new();
        if !found.left_out.is_empty() {
            notes.push(format!("{} is not a grid of values, and is left out", some_of(&found.left_out)));
        }
        let files = open_variables(found.sources, choice, &mut notes)?;
        notes.extend(shared_assumptions(&files));

        let mut groups: Vec<Vec<ChosenVariable>> = Vec::new();
        for chosen in files {
            let lines_up = |group: &&mut Vec<ChosenVariable>| {
                group[0].variable.lattice.offset_of(&chosen.variable.lattice).is_some()
            };
            match groups.iter_mut().find(lines_up) {
                Some(group) => group.push(chosen),
                None => groups.push(vec![chosen]),
            }
        }
        check_grounds_differ(&groups)?;
        let stack = |files| Stack::new(files, &choice.time, choice.holds_angles, &mut notes);
        let stacks: Vec<Stack> = groups.into_iter().map(stack).collect::<Result<_>>()?;
        if let Some(other) = stacks.iter().find(|stack| stack.step_count() != stacks[0].step_count()) {
            let first = stacks[0].files[0].source.shown().display();
            let problem = format!("has other cells than {first}, and not as many time steps");
            return Err(other.files[0].source.error(problem, "give files that cover the same time"));
        }
        Ok(Self { stacks, decoder: Decoder::new(choice.values.clone()), name: file.name(), notes })
    }

    pub fn reader<'a>(&'a self, stack: &'a Stack) -> StackReader<'a> {
        StackReader::new(stack, &self.decoder)
    }

    /// Settles what time the values of a stack stand for. `near` has cells that matter. Until then, each is its step's.
    pub fn settle_accumulation(
        &mut self,
        stack: usize,
        given: Option<Accumulation>,
        near: &CellWindow,
    ) -> Result<()> {
        let (accumulation, note) =
            self.reader(&self.stacks[stack]).find_accumulation(given, near, self.decoder.scale())?;
        self.stacks[stack].accumulation = accumulation;
        self.notes.extend(note.map(|note| format!("{} {note}", self.name)));
        Ok(())
    }

    /// What its first file says of its variable.
    pub fn variable(&self) -> VariableFacts {
        self.stacks[0].files[0].facts()
    }

    /// Calls `read`, which reads all that it needs of the layer. It is called again if a number that looked like a
    /// fill proves to lie among its like.
    pub fn read_settled<T>(&self, read: impl Fn() -> Result<T>) -> Result<T> {
        loop {
            let outcome = read()?;
            if !self.decoder.clear_real_values() {
                return Ok(outcome);
            }
        }
    }

    /// The class code of a whole value.
    pub fn code(&self, value: f64) -> i128 {
        self.decoder.long_codes.code(value)
    }

    /// Whether its attribute table has a column.
    pub fn has_column(&self, file: &UserFile, column: &str) -> Result<bool> {
        let table = attribute_table::read(file, &self.stacks[0].files[0].source)?;
        Ok(table.is_some_and(|table| table.find(column).is_some()))
    }

    /// The text of a column of the attribute table, for each code. `None` if the layer has no such table.
    pub fn column_by_code(
        &self,
        file: &UserFile,
        column: &str,
        key: &str,
    ) -> Result<Option<HashMap<i128, String>>> {
        let mut by_code = None;
        for chosen in self.stacks.iter().flat_map(|stack| &stack.files) {
            let Some(table) = attribute_table::read(file, &chosen.source)? else { continue };
            let known: &mut HashMap<i128, String> = by_code.get_or_insert_default();
            for (code, text) in attribute_table::column_by_code(&table, column, key)? {
                if known.insert(code, text.clone()).is_some_and(|earlier| earlier != text) {
                    let problem = format!("gives the code {code} another {column} than the other files do");
                    return Err(chosen.source.error(problem, "measure each file as an attribute of its own"));
                }
            }
        }
        Ok(by_code)
    }

    /// The error of two lattices that both have data on the same ground.
    pub fn overlap_error(&self) -> Error {
        let source = |stack: usize| &self.stacks[stack.min(self.stacks.len() - 1)].files[0].source;
        other_cells_on_same_ground(source(1), source(0))
    }

    /// What was left out or assumed, once the cells have been read.
    pub fn notices(&self) -> Vec<String> {
        let mut notices = self.notes.clone();
        let fills = self.decoder.guessed_fills();
        if !fills.is_empty() {
            notices.push(format!(
                "{} holds {}, an undeclared no-data value, taken as no data; `nodata = []` keeps it",
                self.name,
                fills.join(" and ")
            ));
        }
        notices
    }
}

/// The chosen variable of each file. If several files are given, those that lack it are left out.
fn open_variables(
    sources: Vec<GridSource>,
    choice: &LayerChoice,
    notes: &mut Vec<String>,
) -> Result<Vec<ChosenVariable>> {
    let mut files: Vec<ChosenVariable> = Vec::new();
    let mut lacking = Vec::new();
    let mut first_error = None;
    let mut other_names = Vec::new();
    for source in sources {
        gdal_env::take_warnings(source.name());
        let grid_file = GridFile::open(&source, choice.band.is_some() && choice.variable.is_none())?;
        let index = match grid_file.choose(choice.variable.as_deref(), &choice.variable_key) {
            Ok(index) => index,
            Err(error) if choice.variable.is_some() => {
                other_names.extend(grid_file.variable_names());
                first_error.get_or_insert(error);
                lacking.push(source.shown().to_owned());
                continue;
            }
            Err(error) => return Err(error),
        };
        let variable = grid_file.variable(index, &choice.crs)?;
        let selection = Selection::new(&source, &variable, &choice.select, choice.band)?;
        drop(grid_file);
        files.push(ChosenVariable { source, variable, selection });
    }
    if let Some(error) = first_error {
        other_names.sort();
        other_names.dedup();
        match error {
            Error::Input(mut bad_input) if files.is_empty() && lacking.len() > 1 && other_names != [""] => {
                bad_input.remedy = format!("the variables of the files are {}", other_names.join(", "));
                return Err(Error::Input(bad_input));
            }
            _ if files.is_empty() => return Err(error),
            _ => notes.push(format!(
                "{} has no variable {}, and is left out",
                some_of(&lacking),
                files[0].variable.name
            )),
        }
    }
    check_one_quantity(&files, choice)?;
    Ok(files)
}

/// Fails if the files hold different variables, or one variable in different units.
fn check_one_quantity(files: &[ChosenVariable], choice: &LayerChoice) -> Result<()> {
    let first = files[0].facts();
    let first_name = some_of(&[files[0].source.shown()]);
    for file in files {
        if let Some((problem, remedy)) = file.facts().difference(&first, &first_name, &choice.variable_key) {
            return Err(file.source.error(problem, remedy));
        }
    }
    Ok(())
}

/// Files with the same assumption share a note.
fn shared_assumptions(files: &[ChosenVariable]) -> Vec<String> {
    let mut by_text = BTreeMap::<&str, Vec<&Path>>::new();
    for file in files {
        for text in &file.variable.assumptions {
            by_text.entry(text).or_default().push(file.source.shown());
        }
    }
    by_text.into_iter().map(|(text, names)| format!("{} {text}", some_of(&names))).collect()
}

/// Fails if a file lies mostly on the ground of a file of another lattice.
fn check_grounds_differ(groups: &[Vec<ChosenVariable>]) -> Result<()> {
    for (index, group) in groups.iter().enumerate() {
        for (later, other) in
            group.iter().flat_map(|later| groups[..index].iter().flatten().map(move |other| (later, other)))
        {
            let lattices = [&later.variable.lattice, &other.variable.lattice];
            let [own_bounds, other_bounds] = lattices.map(|lattice| lattice.bounds());
            let area = |bounds: geo::Rect| bounds.width() * bounds.height();
            let shared = geometry::common(own_bounds, other_bounds).map_or(0.0, area);
            if lattices[0].crs.name == lattices[1].crs.name
                && 2.0 * shared > area(own_bounds).min(area(other_bounds))
            {
                return Err(other_cells_on_same_ground(&later.source, &other.source));
            }
        }
    }
    Ok(())
}

fn other_cells_on_same_ground(file: &GridSource, other: &GridSource) -> Error {
    same_ground(
        file,
        other,
        ", with other cells",
        "keep one of them, or put them on one grid with `gdalwarp -te -tr`",
    )
}
