//! Tiles joined cell by cell into one grid, and resampled where their lattice differs from it.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;
use sitesel_base::{Error, Result};
use sitesel_files::user_file::UserFile;
use sitesel_spatial::frame::Frame;
use sitesel_spatial::{geometry, study_area};
use sitesel_terrain::{Buffer, affordable_threads};

use crate::raster_options::{Content, RasterOptions};
use crate::resample::{PlacedTile, Strip, strip_rows};
use crate::tile::Tile;
use crate::{ascii_grid, companions, tiles};

pub struct Mosaic {
    pub tiles: Vec<Tile>,
    /// All the tiles, on the lattice of the finest.
    pub frame: Frame,
    /// What was left out of a folder or an archive.
    left_out: Vec<String>,
}

impl Mosaic {
    /// Opens a raster, or the tiles in a folder or an archive.
    pub fn open(file: &UserFile, options: &RasterOptions) -> Result<Self> {
        let found = tiles::find(file)?;
        let (tiles, companions) = companions::open_wanted(&found.rasters, options)?;
        let whole = if options.content == Content::Directions { options.content.noun() } else { "DEM" };
        let others =
            found.others.map(|names| format!("{names} is not a raster, and is left out of the {whole}"));
        let left_out = others.into_iter().chain(companions).collect();
        Ok(Self { left_out, ..Self::join(tiles)? })
    }

    /// Opens files that are all known to be tiles of one DEM.
    pub fn of(files: &[PathBuf], options: &RasterOptions) -> Result<Self> {
        Self::join(in_order(files.par_iter().map(|file| Tile::open(file, options)).collect())?)
    }

    fn join(mut tiles: Vec<Tile>) -> Result<Self> {
        let first = tiles.first().ok_or_else(|| Error::internal("no tile"))?;
        if let Some(other) = tiles.iter().find(|tile| tile.frame.crs.name != first.frame.crs.name) {
            let other_crs = other.frame.crs.label();
            let first_crs = first.frame.crs.label();
            let problem = format!("is in {other_crs}, but {} is in {first_crs}", first.name.display());
            return Err(Error::in_file(
                &other.name,
                problem,
                "convert the tiles to one CRS with `gdalwarp -t_srs`",
            ));
        }
        if let Some(turn) = first.frame.crs.full_turn()
            && let Some(seam) = study_area::seam(tiles.iter().map(|tile| tile.frame.bounds()), turn)
        {
            for tile in tiles.iter_mut().filter(|tile| tile.frame.west < seam - 1e-9) {
                tile.frame.west += turn;
            }
        }
        let cell_area = |frame: &&Frame| (frame.cell_width * frame.cell_height) as f32;
        let frames = || tiles.iter().map(|tile| &tile.frame);
        let finest = frames().min_by(|a, b| cell_area(a).total_cmp(&cell_area(b))).unwrap_or(&tiles[0].frame);
        let frame =
            finest.covering(geometry::enclosing(frames().map(Frame::bounds)).unwrap_or(finest.bounds()));
        Ok(Self { frame, tiles, left_out: Vec::new() })
    }

    /// Fails if two tiles hold different values for the same ground.
    pub fn check_agreement(&self) -> Result<()> {
        let pairs = companions::overlaps(&self.tiles);
        let check = |&(first, second): &(usize, usize)| {
            companions::check_agreement(&self.tiles[first], &self.tiles[second])
        };
        in_order(pairs.par_iter().map(check).collect()).map(drop)
    }

    /// Reads the cells of `target`.
    pub fn read(&self, target: &Frame) -> Result<Buffer<f32>> {
        self.read_showing(target, &|_, _, _| {})
    }

    /// As [`Mosaic::read`]. `progress` gets a label, the rows that are read, and all the rows.
    pub fn read_showing(
        &self,
        target: &Frame,
        progress: &(dyn Fn(&str, u64, Option<u64>) + Sync),
    ) -> Result<Buffer<f32>> {
        let mut values = Buffer::zeroed(target.cols * target.rows);
        let placed: Vec<PlacedTile<'_>> =
            self.tiles.iter().filter_map(|tile| PlacedTile::new(tile, target)).collect();
        in_order(placed.par_iter().map(|placed| ascii_grid::check_whole(&placed.tile.name)).collect())?;
        let have_overlaps = !companions::overlaps(&self.tiles).is_empty();
        let tasks = affordable_threads(target.cols);
        let strip_rows = strip_rows(&placed, target.cols, tasks);
        // The tasks are few and long, because a text grid can only be read from its start.
        let task_rows = target.rows.div_ceil(tasks).next_multiple_of(strip_rows);
        let rows_read = AtomicUsize::new(0);
        let outcomes = values.par_chunks_mut(task_rows * target.cols).enumerate().map(|(task, values)| {
            let mut open = HashMap::new();
            for (strip, values) in values.chunks_mut(strip_rows * target.cols).enumerate() {
                Strip::new(task * task_rows + strip * strip_rows, target.cols, values).fill(
                    &placed,
                    have_overlaps,
                    &mut open,
                )?;
                let rows = target.rows.min(rows_read.fetch_add(strip_rows, Relaxed) + strip_rows);
                progress("reading", rows as u64, Some(target.rows as u64));
            }
            Ok(())
        });
        in_order(outcomes.collect())?;
        Ok(values)
    }

    /// What was left out or assumed, once the cells have been read. Tiles with the same assumption share a notice.
    pub fn notices(&self) -> Vec<String> {
        let mut by_text = std::collections::BTreeMap::<&str, Vec<&Path>>::new();
        for tile in &self.tiles {
            for text in tile.assumptions() {
                by_text.entry(text).or_default().push(&tile.name);
            }
        }
        let assumed = by_text.into_iter().map(|(text, names)| format!("{} {text}", tiles::some_of(&names)));
        self.left_out.iter().cloned().chain(assumed).collect()
    }
}

/// The first error in order, whichever thread met it first.
fn in_order<T>(outcomes: Vec<Result<T>>) -> Result<Vec<T>> {
    outcomes.into_iter().collect()
}
