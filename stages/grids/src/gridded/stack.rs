//! Files on one lattice, side by side and one after the other in time, read as a single map.

mod amounts;
mod ground;
mod schedule;

use std::collections::VecDeque;
use std::ops::Range;

use sitesel_base::Result;
use sitesel_base::paths::file_name;
use sitesel_spatial::cell_window::CellWindow;

use super::accumulation::{Accumulation, RunningTotals};
use super::fills::Decoder;
use super::lattice::Lattice;
use super::over_time::{TimeCombiner, TimeStatistic};
use super::reader::{VariableReader, as_stored};
use super::selection::{Selection, StepInput};
use super::sources::GridSource;
use super::steps::{TimeChoice, Timeline};
use super::variable::{ValueSource, Variable};
pub(super) use ground::same_ground;
use schedule::{Schedule, Slice};

/// The values that are read at a time: 1 MB.
const BLOCK_VALUES: usize = 1 << 17;
/// A block may grow to this, so that a compressed chunk that holds many time steps is not unpacked again and again.
const MAX_BLOCK_VALUES: usize = 1 << 24;
const MAX_OPEN_FILES: usize = 8;

/// The variable of one file, with the choice of its dimensions.
pub(super) struct ChosenVariable {
    pub source: GridSource,
    pub variable: Variable,
    pub selection: Selection,
}

pub struct Stack {
    pub lattice: Lattice,
    pub(super) files: Vec<ChosenVariable>,
    /// The cells of each file.
    footprints: Vec<CellWindow>,
    schedule: Schedule,
    over_time: TimeStatistic,
    holds_angles: bool,
    pub(super) accumulation: Accumulation,
}

impl Stack {
    /// The files must line up with the first. What the user must know is added to `notes`.
    pub(super) fn new(
        mut files: Vec<ChosenVariable>,
        time: &TimeChoice,
        holds_angles: bool,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let (lattice, footprints) = ground::lay_out(&files)?;
        let schedule = Schedule::new(&mut files, &footprints, time, notes)?;
        Ok(Self {
            lattice,
            files,
            footprints,
            schedule,
            over_time: time.over_time.unwrap_or_default(),
            holds_angles,
            accumulation: Accumulation::PerStep,
        })
    }

    /// The number of time steps that count.
    pub(super) fn step_count(&self) -> usize {
        self.schedule.weights.len()
    }

    /// The dates of the steps that count, if they have any.
    pub fn timeline(&self) -> Option<&Timeline> {
        self.schedule.timeline.as_ref()
    }

    /// All the steps that count, so many at a time.
    pub fn blocks(&self, steps_per_block: usize) -> impl Iterator<Item = Range<usize>> + use<> {
        let count = self.step_count();
        (0..count).step_by(steps_per_block).map(move |first| first..count.min(first + steps_per_block))
    }

    /// Whether a file has more than one map.
    pub fn has_other_maps(&self) -> bool {
        self.files.iter().flat_map(|file| &file.variable.dimensions).any(|dimension| dimension.size > 1)
    }

    /// Whether some file has cells in a window.
    pub fn reaches(&self, window: &CellWindow) -> bool {
        self.footprints.iter().any(|footprint| footprint.common(window).is_some())
    }

    /// The name of each file that a window reaches, with the cells as that file stores them.
    pub fn in_files(&self, window: &CellWindow) -> Vec<(String, CellWindow)> {
        let part_of = |(file, footprint): (&ChosenVariable, &CellWindow)| {
            let part = footprint.common(window)?.within(footprint);
            Some((file_name(file.source.name()), as_stored(&file.variable, &part)))
        };
        self.files.iter().zip(&self.footprints).filter_map(part_of).collect()
    }

    /// About the memory that [`StackReader::read`] takes for a window of so many cells.
    pub fn bytes_to_read(&self, cells: usize) -> u64 {
        let steps = self.steps_per_block(cells.max(1)).min(self.step_count());
        // Each step is held as it is stored, and as it is decoded. Several steps also need their totals.
        let maps = 2 * steps + if self.step_count() > 1 { 3 } else { 0 };
        (maps * cells * size_of::<f64>()) as u64
    }

    /// How many steps of a window of so many cells are best read at once.
    pub fn steps_per_block(&self, cells: usize) -> usize {
        let first = &self.files[0];
        let chunk_steps = match (&first.variable.source, first.selection.steps_place()) {
            (ValueSource::Array { chunk_sizes, .. }, Some(place)) => {
                chunk_sizes.get(place).copied().unwrap_or(0)
            }
            _ => 0,
        };
        (BLOCK_VALUES / cells).max(chunk_steps.min(MAX_BLOCK_VALUES / cells)).max(1)
    }
}

/// Reads windows of a stack, and keeps the last files open between them.
pub struct StackReader<'a> {
    stack: &'a Stack,
    decoder: &'a Decoder,
    open: VecDeque<(usize, VariableReader<'a>)>,
}

impl<'a> StackReader<'a> {
    pub(super) fn new(stack: &'a Stack, decoder: &'a Decoder) -> Self {
        Self { stack, decoder, open: VecDeque::new() }
    }

    /// One value for each cell, row after row from the lowest x and y. NaN is no data.
    pub fn read(&mut self, window: &CellWindow) -> Result<Vec<f64>> {
        let stack = self.stack;
        let cells = window.cell_count();
        if stack.step_count() == 1 && stack.accumulation == Accumulation::PerStep {
            return self.read_steps(window, 0..1);
        }
        let mut combiner = TimeCombiner::new(stack.over_time, stack.holds_angles, cells);
        let mut running_totals = RunningTotals::default();
        for steps in stack.blocks(stack.steps_per_block(cells)) {
            for (step, values) in steps.clone().zip(self.read_steps(window, steps)?.chunks_mut(cells)) {
                stack.to_amounts_of_step(step, values, &mut running_totals);
                combiner.add(stack.schedule.weights[step], values);
            }
        }
        Ok(combiner.finish())
    }

    /// The window at each of some steps, one map after the other, as the files have it.
    pub fn read_steps(&mut self, window: &CellWindow, steps: Range<usize>) -> Result<Vec<f64>> {
        let slices = &self.stack.schedule.slices;
        let first_from = |step: usize| slices.partition_point(|slice| (slice.step as usize) < step);
        let first_step = steps.start as u32;
        let len = steps.len() * window.cell_count();
        let mut by_file = slices[first_from(steps.start)..first_from(steps.end)].to_vec();
        by_file.sort_by_key(|slice| slice.file);

        let mut block = Vec::new();
        for run in by_file.chunk_by(|a, b| a.file == b.file && a.index + 1 == b.index && a.step + 1 == b.step)
        {
            let file = run[0].file as usize;
            let Some(part) = self.stack.footprints[file].common(window) else { continue };
            let values = self.read_run(file, &part, run)?;
            if block.is_empty() && values.len() == len {
                block = values;
                continue;
            }
            block.resize(len, f64::NAN);
            let from_run = &mut block[(run[0].step - first_step) as usize * window.cell_count()..];
            if paste(&values, &part, from_run, window).disagrees() {
                ground::check_only_a_border_is_shared(
                    &self.stack.files,
                    &self.stack.footprints,
                    file,
                    &part,
                )?;
            }
        }
        block.resize(len, f64::NAN);
        Ok(block)
    }

    fn read_run(&mut self, file: usize, part: &CellWindow, run: &[Slice]) -> Result<Vec<f64>> {
        let ChosenVariable { source, variable, selection } = &self.stack.files[file];
        let place = match self.open.iter().position(|(open, _)| *open == file) {
            Some(place) => place,
            None => {
                self.open.truncate(MAX_OPEN_FILES - 1);
                // Files that follow one another in time are not needed again, and each holds a cache of chunks.
                self.open.retain(|(open, _)| self.stack.footprints[*open] != self.stack.footprints[file]);
                self.open.push_front((file, VariableReader::open(source, variable)?));
                0
            }
        };
        let window = &part.within(&self.stack.footprints[file]);
        let input =
            StepInput { source, variable, reader: &self.open[place].1, window, decoder: self.decoder };
        selection.read(&input, run[0].index as usize, run.len())
    }
}

/// The cells in which two files both have a value.
#[derive(Default)]
struct SharedCells {
    all: usize,
    different: usize,
}

impl SharedCells {
    /// Tiles that were resampled apart may differ in a few cells.
    fn disagrees(&self) -> bool {
        5 * self.different > self.all
    }
}

/// Copies maps of `part` into maps of `window`, where those have no value yet.
fn paste(values: &[f64], part: &CellWindow, block: &mut [f64], window: &CellWindow) -> SharedCells {
    let mut shared = SharedCells::default();
    for (from, to) in values.chunks(part.cell_count()).zip(block.chunks_mut(window.cell_count())) {
        let rows = to.chunks_mut(window.cols.len()).skip(part.rows.start - window.rows.start);
        for (from, to) in from.chunks(part.cols.len()).zip(rows) {
            for (&value, cell) in from.iter().zip(&mut to[part.cols.start - window.cols.start..]) {
                if cell.is_nan() {
                    *cell = value;
                } else if !value.is_nan() {
                    shared.all += 1;
                    shared.different += usize::from(*cell != value);
                }
            }
        }
    }
    shared
}
