//! The mean of a grid over each basin, at each of its steps. Each subbasin is summed once, and the sums go downstream.

use std::cell::RefCell;
use std::ops::Range;

use arrow::datatypes::Float32Type;
use rayon::prelude::*;
use sitesel_base::Result;
use sitesel_cache::Artifact;
use sitesel_config::ForcingKeys;
use sitesel_files::user_file::UserFile;
use sitesel_grids::gridded::lattice::Lattice;
use sitesel_grids::gridded::layer::GridLayer;
use sitesel_layers::zones::BasinZones;
use sitesel_layers::zones::windows::{self, MAX_SHARED_GROUND};
use sitesel_model::basin::BasinEdges;
use sitesel_model::contract::Context;
use sitesel_model::contract::part::{Cells, Part};
use sitesel_model::nesting::NestingTree;
use sitesel_model::site_table::SiteTable;
use sitesel_model::subbasins;
use sitesel_spatial::cell_window::CellWindow;

/// The means are saved about this many at a time, so that memory does not grow with the steps.
const MEANS_PER_PART: usize = 1 << 18;
/// At least this many values are read at a time, so that several threads have steps to sum.
const MIN_BLOCK_VALUES: usize = 1 << 19;

/// Step after step, a mean for each site.
fn part(index: usize) -> Part<(), Cells<Float32Type>> {
    Part::named(format!("means {index}"))
}

/// Calls `visit` with the place of each step among those that were saved, and with the mean of each site.
pub fn each_step(
    cx: &Context<'_>,
    artifact: &Artifact,
    sites: usize,
    mut visit: impl FnMut(usize, Vec<f64>),
) -> Result<()> {
    let mut step = 0;
    for index in 0.. {
        let Some(means) = part(index).load_from(cx.cache, artifact)? else { break };
        for of_step in means.chunks(sites.max(1)) {
            visit(step, of_step.iter().map(|&mean| mean.into()).collect());
            step += 1;
        }
    }
    Ok(())
}

/// Cells of a window that count equally for one subbasin.
struct WeightedRun {
    subbasin: u32,
    start: u32,
    end: u32,
    /// Of each cell: its area in the subbasin, and its size in the unit of [`Weights::extents`].
    area: f64,
    extent: f64,
}

struct WeightedWindow {
    stack: usize,
    cells: CellWindow,
    runs: Vec<WeightedRun>,
}

/// The subbasins on the lattices of a layer.
struct Weights {
    lattices: Vec<Lattice>,
    windows: Vec<WeightedWindow>,
    /// The size of each whole basin, in cells of the first lattice.
    extents: Vec<f64>,
}

/// The sums over the cells that have a value.
#[derive(Clone, Copy, Default)]
struct Sums {
    volume: f64,
    area: f64,
    extent: f64,
}

pub struct BasinAverager<'a> {
    keys: &'a ForcingKeys,
    zones: BasinZones,
    tree: NestingTree,
    subbasin_of_site: Vec<Option<usize>>,
    /// Those of the last file, which the next one most likely shares.
    weights: RefCell<Option<Weights>>,
}

impl<'a> BasinAverager<'a> {
    pub fn load(
        cx: &Context<'_>,
        keys: &'a ForcingKeys,
        sites: BasinEdges,
        table: &SiteTable,
    ) -> Result<Self> {
        Ok(Self {
            keys,
            zones: BasinZones::load(cx, sites, table.len())?,
            tree: subbasins::tree(cx, sites.basins, table.len())?,
            subbasin_of_site: table
                .sites()
                .map(|site| site.basin().subbasin().map(|subbasin| subbasin as usize))
                .collect(),
            weights: RefCell::default(),
        })
    }

    /// Saves the means at some steps of a layer, for [`each_step`]. `show` is told how many steps are done.
    pub fn save_means(
        &self,
        cx: &Context<'_>,
        layer: &GridLayer,
        file: &UserFile,
        steps: Range<usize>,
        show: impl Fn(usize),
    ) -> Result<()> {
        let fits = |weights: &Weights| {
            weights.lattices.len() == layer.stacks.len()
                && weights
                    .lattices
                    .iter()
                    .zip(&layer.stacks)
                    .all(|(lattice, stack)| lattice.is_same_as(&stack.lattice))
        };
        let weights = match self.weights.take() {
            Some(weights) if fits(&weights) => weights,
            _ => self.weigh(layer, file)?,
        };
        layer.read_settled(|| self.save_blocks(cx, layer, &weights, steps.clone(), &show))?;
        self.weights.replace(Some(weights));
        cx.notice_all(layer.notices());
        Ok(())
    }

    fn weigh(&self, layer: &GridLayer, file: &UserFile) -> Result<Weights> {
        let placements = self.zones.on_layer(layer, file, &self.keys.setting("crs"))?;
        let mut weighted = Vec::new();
        for (stack, placement) in placements.iter().enumerate() {
            let lattice = &layer.stacks[stack].lattice;
            for window in windows::covering(&placement.zones) {
                let runs = window.zones.par_iter().flat_map_iter(|zone| {
                    let to_first_lattice =
                        placements[0].extents[zone.subbasin] / placement.extents[zone.subbasin];
                    zone.weighted_runs(lattice, &window.cells).into_iter().map(move |(cells, weight)| {
                        WeightedRun {
                            subbasin: zone.subbasin as u32,
                            start: cells.start as u32,
                            end: cells.end as u32,
                            area: weight.area,
                            extent: weight.extent * to_first_lattice,
                        }
                    })
                });
                weighted.push(WeightedWindow { stack, runs: runs.collect(), cells: window.cells });
            }
        }
        let mut extents = placements[0].extents.clone();
        self.tree.sum_down(&mut extents, |total, upstream, _| *total += upstream);
        Ok(Weights {
            lattices: layer.stacks.iter().map(|stack| stack.lattice.clone()).collect(),
            windows: weighted,
            extents,
        })
    }

    fn save_blocks(
        &self,
        cx: &Context<'_>,
        layer: &GridLayer,
        weights: &Weights,
        steps: Range<usize>,
        show: impl Fn(usize),
    ) -> Result<()> {
        let subbasins = weights.extents.len().max(1);
        let steps_for = |window: &WeightedWindow| {
            let cells = window.cells.cell_count();
            layer.stacks[window.stack].steps_per_block(cells).max(MIN_BLOCK_VALUES / cells)
        };
        let steps_per_block = weights
            .windows
            .iter()
            .map(steps_for)
            .chain([(MEANS_PER_PART / subbasins).max(1)])
            .min()
            .unwrap_or(1);
        let mut readers: Vec<_> = layer.stacks.iter().map(|stack| layer.reader(stack)).collect();
        let mut means = Vec::new();
        let mut parts = 0;
        for first in steps.clone().step_by(steps_per_block) {
            let block = first..steps.end.min(first + steps_per_block);
            let mut all_sums = vec![Sums::default(); block.len() * subbasins];
            for window in &weights.windows {
                let maps = readers[window.stack].read_steps(&window.cells, block.clone())?;
                let each_step =
                    all_sums.par_chunks_mut(subbasins).zip(maps.par_chunks(window.cells.cell_count()));
                each_step.for_each_init(Vec::new, |running, (sums, map)| {
                    add_map(map, &window.runs, running, sums)
                });
            }
            for sums in all_sums.chunks_mut(subbasins) {
                self.push_means(layer, weights, sums, &mut means)?;
            }
            if means.len() >= MEANS_PER_PART || block.end == steps.end {
                cx.save(part(parts), std::mem::take(&mut means).into())?;
                parts += 1;
            }
            show(block.end - steps.start);
        }
        Ok(())
    }

    /// Adds the mean of each site at one step. The cells without a value on that step count for nothing.
    fn push_means(
        &self,
        layer: &GridLayer,
        weights: &Weights,
        sums: &mut [Sums],
        means: &mut Vec<f32>,
    ) -> Result<()> {
        self.tree.sum_down(sums, |total, upstream, _| {
            total.volume += upstream.volume;
            total.area += upstream.area;
            total.extent += upstream.extent;
        });
        for &subbasin in &self.subbasin_of_site {
            let Some(subbasin) = subbasin else {
                means.push(f32::NAN);
                continue;
            };
            let Sums { volume, area, extent } = sums[subbasin];
            let coverage = extent / weights.extents[subbasin];
            if layer.stacks.len() > 1 && coverage > 1.0 + 10.0 * MAX_SHARED_GROUND {
                return Err(layer.overlap_error());
            }
            means.push(if coverage + 1e-7 >= self.keys.min_coverage {
                (volume / area) as f32
            } else {
                f32::NAN
            });
        }
        Ok(())
    }
}

/// Adds one map to the sums. With running totals over its cells, a run costs the same whatever its length.
fn add_map(map: &[f64], runs: &[WeightedRun], running: &mut Vec<[f64; 2]>, sums: &mut [Sums]) {
    let [mut total, mut known_cells] = [0.0; 2];
    running.clear();
    running.push([total, known_cells]);
    running.extend(map.iter().map(|&value| {
        total += if value.is_finite() { value } else { 0.0 };
        known_cells += if value.is_finite() { 1.0 } else { 0.0 };
        [total, known_cells]
    }));
    for of_subbasin in runs.chunk_by(|one, other| one.subbasin == other.subbasin) {
        let mut of_zone = sums[of_subbasin[0].subbasin as usize];
        for run in of_subbasin {
            let [before, after] = [running[run.start as usize], running[run.end as usize]];
            of_zone.volume += run.area * (after[0] - before[0]);
            of_zone.area += run.area * (after[1] - before[1]);
            of_zone.extent += run.extent * (after[1] - before[1]);
        }
        sums[of_subbasin[0].subbasin as usize] = of_zone;
    }
}
