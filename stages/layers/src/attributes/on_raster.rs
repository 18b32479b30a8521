//! Sums a grid over the subbasins. It is read one window at a time, and only where there is a subbasin.

mod choice;

use std::collections::{BTreeSet, HashMap};

use rayon::prelude::*;
use sitesel_base::{Error, Result};
use sitesel_config::{AttributeKeys, Statistic};
use sitesel_files::user_file::UserFile;
use sitesel_grids::gridded::lattice::Lattice;
use sitesel_grids::gridded::layer::GridLayer;
use sitesel_grids::gridded::stack::Stack;
use sitesel_model::contract::Context;
use sitesel_spatial::cell_window::CellWindow;
use sitesel_system::allowance::MemoryAllowance;

use super::setting;
use super::sums::{LayerSums, MAX_CLASSES, Weight, ZonalSums};
use crate::zones::BasinZones;
use crate::zones::windows::{self, MAX_SHARED_GROUND, PlacedZone, Placement, WindowOfZones};
pub use choice::accumulation_of;

/// Each task holds a window in memory, and opens the files anew.
const MAX_TASKS: usize = 8;

/// What the cells of a grid stand for.
enum CellMeaning {
    Measures,
    Angles,
    Classes,
    /// Codes, each with the place of its class among the names that the attribute table gives.
    NamedClasses(HashMap<i128, i128>),
    /// Codes, each with the number that the attribute table gives.
    LookedUp(HashMap<i128, f64>),
}

struct Measurer<'a> {
    keys: &'a AttributeKeys,
    file: &'a UserFile,
    layer: &'a GridLayer,
    meaning: CellMeaning,
}

pub fn measure(
    cx: &Context<'_>,
    keys: &AttributeKeys,
    file: &UserFile,
    basin_zones: &BasinZones,
) -> Result<LayerSums> {
    let mut layer = GridLayer::open(file, &choice::of(keys, file)?)?;
    let (meaning, class_names) = cell_meaning(keys, file, &layer)?;
    let placements = basin_zones.on_layer(&layer, file, &setting(keys, "crs"))?;
    for (stack, placement) in placements.iter().enumerate() {
        if let Some(near) = placement.widest_reach() {
            layer.settle_accumulation(stack, keys.accumulation.map(accumulation_of), near)?;
        }
    }

    let measurer = Measurer { keys, file, layer: &layer, meaning };
    let all_sums = layer.read_settled(|| {
        let each = layer
            .stacks
            .iter()
            .zip(&placements)
            .map(|(stack, placement)| measurer.sum_stack(stack, placement));
        measurer.join_stacks(each.collect::<Result<_>>()?)
    })?;
    let measured = LayerSums { all_sums, class_names };
    if measured.codes().len() > MAX_CLASSES {
        return Err(measurer.not_classes());
    }
    cx.notice_all(layer.notices());
    Ok(measured)
}

/// The classes that the attribute table of an attribute's raster gives.
pub fn class_names(keys: &AttributeKeys, file: &UserFile) -> Result<Vec<String>> {
    Ok(cell_meaning(keys, file, &GridLayer::open(file, &choice::of(keys, file)?)?)?.1)
}

/// Also gives the names of the classes, if they are not the codes.
fn cell_meaning(
    keys: &AttributeKeys,
    file: &UserFile,
    layer: &GridLayer,
) -> Result<(CellMeaning, Vec<String>)> {
    let Some(field) = &keys.field else {
        let meaning = match keys.statistic {
            Statistic::Classes => CellMeaning::Classes,
            Statistic::CircularMean => CellMeaning::Angles,
            _ => CellMeaning::Measures,
        };
        return Ok((meaning, Vec::new()));
    };
    let key = setting(keys, "field");
    let texts = layer.column_by_code(file, field, &key)?.ok_or_else(|| {
        file.error(
            "is a raster without an attribute table",
            format!("remove `{key}`, or put its .vat.dbf beside it"),
        )
    })?;
    let names = Vec::from_iter(texts.values().cloned().collect::<BTreeSet<_>>());
    if keys.statistic == Statistic::Classes {
        let place = |(code, text): (i128, String)| (code, names.partition_point(|name| *name < text) as i128);
        return Ok((CellMeaning::NamedClasses(texts.into_iter().map(place).collect()), names));
    }
    if let Some(text) = names.iter().find(|text| text.parse::<f64>().is_err()) {
        let problem =
            format!("has {text:?} in the column {field} of its attribute table, which is not a number");
        return Err(file.error(problem, format!("set `{}` to classes", setting(keys, "statistic"))));
    }
    let number = |(code, text): (i128, String)| {
        Some((code, text.parse::<f64>().ok()? * keys.scale.unwrap_or(1.0) + keys.offset.unwrap_or(0.0)))
    };
    Ok((CellMeaning::LookedUp(texts.into_iter().filter_map(number).collect()), Vec::new()))
}

impl Measurer<'_> {
    fn sum_stack(&self, stack: &Stack, placement: &Placement) -> Result<Vec<ZonalSums>> {
        let mut windows = windows::covering(&placement.zones);
        windows.retain(|window| stack.reaches(&window.cells));
        let sum_windows = |windows: &[WindowOfZones<'_>]| -> Result<Vec<(usize, ZonalSums)>> {
            let mut reader = self.layer.reader(stack);
            let mut found = Vec::new();
            // Most files start in the north, and a grid in text can only be read from its start.
            for WindowOfZones { cells, zones } in windows.iter().rev() {
                let values = reader.read(cells)?;
                let sums = |part: &&PlacedZone| {
                    Ok((part.subbasin, self.sum_zone(part, &stack.lattice, cells, &values)?))
                };
                found.extend(zones.par_iter().map(sums).collect::<Result<Vec<_>>>()?);
            }
            Ok(found)
        };
        let widest_cells = windows.iter().map(|window| window.cells.cell_count()).max().unwrap_or(0);
        let allowance =
            MemoryAllowance::wait_for(stack.bytes_to_read(widest_cells), rayon::current_num_threads());
        // The tasks depend on neither the threads nor the budget, and so neither does the order of the sums.
        let tasks: Vec<&[WindowOfZones<'_>]> =
            windows.chunks(windows.len().div_ceil(MAX_TASKS).max(1)).collect();
        let sum_in_turn =
            |tasks: &[&[WindowOfZones<'_>]]| Vec::from_iter(tasks.iter().copied().map(sum_windows));
        let of_tasks: Vec<_> = tasks
            .par_chunks(tasks.len().div_ceil(allowance.blocks).max(1))
            .flat_map_iter(sum_in_turn)
            .collect();

        let of_extent = |&extent: &f64| ZonalSums::of_extent(extent);
        let mut all_sums: Vec<ZonalSums> = placement.extents.iter().map(of_extent).collect();
        for found in of_tasks {
            found?.iter().for_each(|(subbasin, sums)| all_sums[*subbasin].merge(sums));
        }
        Ok(all_sums)
    }

    /// Adds up the sums on lattices that lie side by side.
    fn join_stacks(&self, mut of_stacks: Vec<Vec<ZonalSums>>) -> Result<Vec<ZonalSums>> {
        let mut all_sums = of_stacks.swap_remove(0);
        for others in of_stacks {
            for (sums, mut other) in all_sums.iter_mut().zip(others).filter(|(_, other)| other.extent > 0.0) {
                other.extent_with_data *= sums.extent / other.extent;
                other.extent = 0.0;
                sums.merge(&other);
            }
        }
        let with_data: f64 = all_sums.iter().map(|sums| sums.extent_with_data).sum();
        let twice: f64 = all_sums.iter().map(|sums| (sums.extent_with_data - sums.extent).max(0.0)).sum();
        if self.layer.stacks.len() > 1 && twice > MAX_SHARED_GROUND * with_data {
            return Err(self.layer.overlap_error());
        }
        Ok(all_sums)
    }

    fn sum_zone(
        &self,
        zone: &PlacedZone,
        lattice: &Lattice,
        window: &CellWindow,
        values: &[f64],
    ) -> Result<ZonalSums> {
        let mut sums = ZonalSums::default();
        for (cells, weight) in zone.weighted_runs(lattice, window) {
            self.add(&mut sums, &values[cells], weight)?;
        }
        Ok(sums)
    }

    fn add(&self, sums: &mut ZonalSums, values: &[f64], weight: Weight) -> Result<()> {
        match &self.meaning {
            CellMeaning::Measures => sums.add_values(values.iter().copied(), weight),
            CellMeaning::Angles => sums.add_angles(values.iter().copied(), weight),
            _ => {
                for stretch in values.chunk_by(|a, b| a == b).filter(|stretch| !stretch[0].is_nan()) {
                    if stretch[0].fract() != 0.0 {
                        return Err(self.not_classes());
                    }
                    self.add_code(sums, self.layer.code(stretch[0]), stretch.len(), weight);
                }
            }
        }
        Ok(())
    }

    /// A code that the attribute table lacks is no data.
    fn add_code(&self, sums: &mut ZonalSums, code: i128, cells: usize, weight: Weight) {
        match &self.meaning {
            CellMeaning::NamedClasses(classes) => {
                if let Some(&class) = classes.get(&code) {
                    sums.add_class(class, cells, weight);
                }
            }
            CellMeaning::LookedUp(numbers) => {
                let values = std::iter::repeat_n(numbers.get(&code).copied().unwrap_or(f64::NAN), cells);
                match self.keys.statistic {
                    Statistic::CircularMean => sums.add_angles(values, weight),
                    _ => sums.add_values(values, weight),
                }
            }
            _ => sums.add_class(code, cells, weight),
        }
    }

    fn not_classes(&self) -> Error {
        let problem =
            format!("has fractions, or over {MAX_CLASSES} different values, so it is not a map of classes");
        self.file.error(problem, format!("set `{}` to mean", setting(self.keys, "statistic")))
    }
}
