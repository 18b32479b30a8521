//! Turns an ordered list of stream cells into candidates, and records why the others were skipped.

use sitesel_base::Result;
use sitesel_model::candidates::CandidateSites;
use sitesel_model::contract::{Context, Edge, edges};
use sitesel_model::index::{CellIndex, SiteIndex};
use sitesel_model::routing::{Flow, Routing};
use sitesel_model::sampling::{SampledCell, Sampling};
use sitesel_model::site::Site;
use sitesel_model::streams::Streams;
use sitesel_model::territory::Region;
use sitesel_spatial::index::Spacing;
use sitesel_spatial::run_index::RunIndex;
use sitesel_terrain::Drained;

use super::proposal::Proposal;

edges! {
    pub struct OnStreams {
        pub territory: Edge<Region>,
        pub routing: Routing,
        pub streams: Edge<Streams>,
    }
}

pub struct Sampler {
    pub flow: Flow,
    pub streams: Streams,
    /// The cells of the territory, if outlets must lie in it.
    allowed: Option<RunIndex<()>>,
}

impl Sampler {
    /// Loads the routing and the streams, and saves the campaign's CRS and territory.
    pub fn load(cx: &Context<'_>, inputs: &OnStreams, clip: bool) -> Result<Self> {
        let flow = Flow::load(cx, inputs.routing)?;
        let region = Region::load(cx, inputs.territory)?;
        let territory = region.shape_on(&flow.frame)?;
        let allowed = clip.then(|| flow.frame.mask(&territory));
        if allowed.as_ref().is_some_and(RunIndex::is_empty) {
            return Err(region.missed_by(&flow.frame));
        }
        CandidateSites::save_territory(cx, &flow.frame.study_area(), territory)?;
        Ok(Self { flow, streams: Streams::load(cx, inputs.streams)?, allowed })
    }

    /// Whether an outlet may lie in a cell.
    pub fn allows(&self, cell: usize) -> bool {
        self.allowed.as_ref().is_none_or(|allowed| allowed.at(self.flow.grid.position(cell)).is_some())
    }

    /// Visits `cells` in order, and returns the sites.
    ///
    /// `admit` is called for each cell that is far enough from the sites so far, with its index in `cells`.
    /// It returns the site's priority, or `None` if its basin nests with that of an earlier site.
    pub fn sample(
        &self,
        cx: &Context<'_>,
        settings: &Sampling,
        cells: impl Iterator<Item = usize>,
        mut admit: impl FnMut(usize) -> Option<f64>,
    ) -> Result<Proposal> {
        let terms = settings.vocabulary();
        let mut sites = Vec::new();
        let mut sampled_cells = Vec::new();
        let mut spacing = Spacing::new(&self.flow.frame.crs.metric);
        let mut indexed = 0;
        // Sites join the index only when it is searched, which a campaign of every reach never does.
        let mut catch_up = |spacing: &mut Spacing, sites: &[Site]| {
            for (index, site) in sites.iter().enumerate().skip(indexed) {
                spacing.insert(site.outlet.coord(), index);
            }
            indexed = sites.len();
        };
        for (index, cell) in cells.enumerate() {
            let centre = self.flow.frame.centre(cell);
            let is_full = settings.max_candidates.is_some_and(|most| sites.len() >= most as usize);
            let priority = if is_full {
                Err(terms.cap_reached)
            } else if settings.spacing_km.is_some_and(|limit_km| {
                catch_up(&mut spacing, &sites);
                spacing.any_within(centre, limit_km * 1000.0)
            }) {
                Err(terms.too_close)
            } else {
                admit(index).ok_or("nested_basin")
            };
            match priority {
                Ok(priority) => {
                    sampled_cells.push(SampledCell {
                        site: Some(SiteIndex::new(sites.len())),
                        ..self.describe_cell(cell)
                    });
                    sites.push(Site {
                        id: format!("{}_{:05}", terms.id_prefix, sites.len() + 1),
                        source: terms.site_source.into(),
                        outlet: centre.into(),
                        priority,
                        cell: Some(CellIndex::new(cell)),
                        ..Site::default()
                    });
                }
                Err(reason) if sampled_cells.len() - sites.len() < settings.max_audited as usize => {
                    catch_up(&mut spacing, &sites);
                    let nearest = spacing.nearest(centre);
                    sampled_cells.push(SampledCell {
                        skipped_for: Some(reason.to_owned()),
                        nearest_site: nearest.map(|(site, _)| SiteIndex::new(site)),
                        nearest_m: nearest.map(|(_, distance_m)| distance_m),
                        ..self.describe_cell(cell)
                    });
                }
                Err(_) => {}
            }
            if is_full {
                break;
            }
        }
        cx.save(CandidateSites::SAMPLING, settings)?;
        cx.save(CandidateSites::SAMPLED_CELLS, &sampled_cells)?;
        let frame = self.flow.frame.clone();
        Ok(Proposal {
            sites,
            facts: None,
            polygons: Vec::new(),
            area: frame.study_area(),
            frame: Some(frame),
        })
    }

    fn describe_cell(&self, cell: usize) -> SampledCell {
        let (row, col) = self.flow.grid.position(cell);
        let drainage = self.flow.drainage();
        SampledCell {
            site: None,
            skipped_for: None,
            centre: self.flow.frame.centre(cell).into(),
            row: row as u32,
            col: col as u32,
            drained_cells: drainage.drained_cells(cell),
            drained_km2: drainage.drained_km2(cell),
            nearest_site: None,
            nearest_m: None,
        }
    }
}
