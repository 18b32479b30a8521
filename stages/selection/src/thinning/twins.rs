//! The candidates that are the same site as a position, or as a site that the user gave.

use std::collections::{BTreeMap, HashMap};

use geo::Coord;
use sitesel_model::index::{CellIndex, SiteIndex};
use sitesel_model::site_table::{SiteRow, SiteTable};

use crate::delineation::BasinFinder;

pub struct TwinFinder<'a> {
    table: &'a SiteTable,
    basins: BasinFinder,
    /// The sites whose final outlet is in each cell.
    at_cell: HashMap<CellIndex, Vec<SiteIndex>>,
}

impl<'a> TwinFinder<'a> {
    pub fn new(table: &'a SiteTable, basins: BasinFinder) -> Self {
        let mut finder = Self { table, basins, at_cell: HashMap::new() };
        for site in table.sites() {
            if let Some(cell) = finder.cell_of(site) {
                finder.at_cell.entry(cell).or_default().push(site.index);
            }
        }
        finder
    }

    fn cell_of(&self, site: SiteRow<'_>) -> Option<CellIndex> {
        let frame = &self.basins.flow.frame;
        let (row, col) = frame.locate(site.outlet()).filter(|_| site.has_basin())?;
        Some(CellIndex::new(row * frame.cols + col))
    }

    fn sites_like(&self, outlet: Option<CellIndex>) -> Vec<SiteIndex> {
        let cells = outlet.map(|outlet| self.basins.same_site(outlet)).unwrap_or_default();
        cells.iter().filter_map(|cell| self.at_cell.get(cell)).flatten().copied().collect()
    }

    /// The sites whose basin is that of a position, the most alike first.
    pub fn at_position(&self, point: Coord, area_km2: Option<f64>) -> Vec<SiteIndex> {
        self.sites_like(self.basins.cell_at(point, area_km2))
    }

    /// The generated sites that have the basin of a site. A supplied one is another gauge, unless it has the very
    /// same outlet.
    pub fn of_site(&self, site: SiteIndex) -> Vec<SiteIndex> {
        let outlet = self.cell_of(self.table.site(site));
        let mut twins = self.sites_like(outlet);
        twins.retain(|&twin| {
            twin != site
                && (self.table.site(twin).is_generated() || self.cell_of(self.table.site(twin)) == outlet)
        });
        twins
    }

    /// Each twin of the `given` sites, with the first of them that it repeats.
    pub fn of_sites(&self, given: impl Iterator<Item = SiteIndex>) -> BTreeMap<SiteIndex, SiteIndex> {
        let mut twins = BTreeMap::new();
        for site in given {
            for twin in self.of_site(site) {
                twins.entry(twin).or_insert(site);
            }
        }
        twins
    }
}
