//! The basins of a run that is in the cache, as cells of its grid.

use sitesel_base::Result;
use sitesel_cache::{Artifact, Cache};
use sitesel_spatial::frame::Frame;
use sitesel_terrain::{CellRun, union};

use crate::basin::{Basin, Basins};
use crate::contract::arrow_table::ArrowTable;
use crate::contract::{Context, Edge, NodeId};
use crate::index::SiteIndex;
use crate::nesting::NestingTree;
use crate::subbasins;

pub struct TracedBasins {
    pub frame: Frame,
    rows: ArrowTable<Basin>,
    pub tree: NestingTree,
    /// The cells of each subbasin.
    pub runs: Vec<Vec<CellRun>>,
}

impl TracedBasins {
    pub fn load(cache: &Cache, artifact: &Artifact) -> Result<Self> {
        let edge = Edge::<Basins>::from_node(NodeId(0));
        let cx = Context::reading(cache, [(edge.node(), artifact.clone())].into_iter().collect());
        let rows = cx.load(edge, Basins::ROWS)?;
        Ok(Self {
            frame: cx.load(edge, Basins::FRAME)?,
            tree: subbasins::tree(&cx, edge, rows.len())?,
            runs: subbasins::runs(&cx, edge)?,
            rows,
        })
    }

    pub fn area_km2(&self, site: SiteIndex) -> f64 {
        self.rows.row(site.get()).shape_km2().unwrap_or(0.0)
    }

    /// A quick test. The outlets of one site are nearer to each other than its basin is long.
    pub fn is_near(&self, site: SiteIndex, basins: &Self, other: SiteIndex) -> bool {
        let basin = self.rows.row(site.get());
        let outlet = basins.rows.row(other.get()).outlet();
        let distance_km = self.frame.crs.metric.distance_m(basin.outlet().coord(), outlet.coord()) / 1000.0;
        basin
            .terrain()
            .and_then(|terrain| terrain.longest_flow_path_km())
            .is_some_and(|length_km| distance_km <= length_km)
    }

    /// The subbasin at a site's outlet. `None` if its basin could not be traced.
    pub fn subbasin(&self, site: SiteIndex) -> Option<usize> {
        self.rows.row(site.get()).subbasin().map(|subbasin| subbasin as usize)
    }

    /// For each subbasin, whether it is a part of the basin of one of `sites`.
    pub fn parts_of(&self, sites: &[SiteIndex]) -> Vec<bool> {
        let mut is_part = vec![false; self.tree.node_count()];
        for subbasin in sites.iter().filter_map(|&site| self.subbasin(site)) {
            is_part[subbasin] = true;
        }
        let downhill: Vec<(usize, Option<usize>)> = self.tree.downhill().collect();
        for &(subbasin, next) in downhill.iter().rev() {
            is_part[subbasin] |= next.is_some_and(|next| is_part[next]);
        }
        is_part
    }

    /// The cells of a whole basin, row by row.
    pub fn cells(&self, site: SiteIndex) -> Vec<CellRun> {
        let Some(subbasin) = self.subbasin(site) else { return Vec::new() };
        union(self.tree.upstream(subbasin).iter().flat_map(|&part| &self.runs[part]).copied().collect())
    }
}
