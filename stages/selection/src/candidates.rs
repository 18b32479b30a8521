//! Proposes outlets on the DEM, or takes those that are supplied, and puts them in the campaign's CRS.

mod area_window;
mod edits;
mod existing;
mod network_sampling;
mod placer;
mod proposal;
mod rounding;
mod sampler;
mod supplied;

use serde::Serialize;
use sitesel_base::{Error, Result};
use sitesel_config::{Config, InputMode};
use sitesel_model::candidates::CandidateSites;
use sitesel_model::contract::{Context, Edge, Edges, NodeId, Stage, edges};
use sitesel_model::overrides::{Action, Override, OverrideTarget};
use sitesel_model::site::SuppliedSites;
use sitesel_model::territory::Region;

use crate::delineation::{BasinFinder, RoutedStreams};
use area_window::AreaWindow;
use network_sampling::NetworkSampling;
pub use sampler::OnStreams;
use sampler::Sampler;
pub use supplied::FromSupplied;
use supplied::Supplied;

#[derive(Serialize)]
pub struct Candidates {
    #[serde(rename = "territory.clip_to_territory")]
    clip: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    has_no_territory: bool,
    #[serde(flatten)]
    origin: Origin,
    /// The overrides that may change a site.
    #[serde(rename = "input.overrides_csv", skip_serializing_if = "Vec::is_empty")]
    targets: Vec<OverrideTarget>,
}

#[derive(Serialize)]
#[serde(tag = "input.mode", rename_all = "snake_case")]
enum Origin {
    Supplied(Supplied),
    GeneratedCandidates(NetworkSampling),
    DemAreaLight(AreaWindow),
}

edges! {
    pub struct Inputs {
        pub origin: OriginEdges,
        pub existing: Option<Edge<SuppliedSites>>,
    }
}

#[derive(Clone)]
pub enum OriginEdges {
    Supplied(FromSupplied),
    Generated(OnStreams),
}

impl Edges for OriginEdges {
    fn nodes(&self) -> Vec<NodeId> {
        match self {
            Self::Supplied(inputs) => inputs.nodes(),
            Self::Generated(inputs) => inputs.nodes(),
        }
    }
}

impl Candidates {
    /// `provider_crs` is that of the DEM's provider, if it has one.
    pub fn new(config: &Config, provider_crs: Option<&'static str>, overrides: &[Override]) -> Self {
        let campaign = &config.site_selection;
        let origin = match campaign.input.mode {
            InputMode::GeneratedCandidates => Origin::GeneratedCandidates(NetworkSampling::new(campaign)),
            InputMode::DemAreaLight => Origin::DemAreaLight(AreaWindow::new(campaign)),
            _ => Origin::Supplied(Supplied::new(config, provider_crs)),
        };
        let may_edit = |target: &OverrideTarget| match target.action {
            Action::Exclude => false,
            Action::Include if target.degrees.is_none() && campaign.generates_candidates() => false,
            Action::Include | Action::Move => campaign.delineates(),
        };
        let targets = overrides.iter().map(|row| row.target.clone()).filter(may_edit).collect();
        let has_no_territory = config.has_no_territory();
        Self {
            clip: campaign.territory.clip_to_territory && !has_no_territory,
            has_no_territory,
            origin,
            targets,
        }
    }
}

impl Stage for Candidates {
    const NAME: &str = "candidates";
    const VERSION: u32 = 8;
    type Inputs = Inputs;
    type Output = CandidateSites;

    fn run(&self, inputs: &Inputs, cx: &Context<'_>) -> Result<()> {
        let existing_rows =
            cx.try_load(inputs.existing, SuppliedSites::SITES)?.map_or(0, |sites| sites.len());
        let mut proposal = match (&self.origin, &inputs.origin) {
            (Origin::Supplied(supplied), OriginEdges::Supplied(inputs)) => {
                supplied.place(cx, inputs, self.clip)
            }
            (Origin::GeneratedCandidates(sampling), OriginEdges::Generated(inputs)) => {
                sampling.propose(cx, &Sampler::load(cx, inputs, self.clip)?)
            }
            (Origin::DemAreaLight(window), OriginEdges::Generated(inputs)) => {
                window.propose(cx, &Sampler::load(cx, inputs, self.clip)?, existing_rows)
            }
            _ => Err(Error::internal("the inputs of candidates do not fit its mode")),
        }?;
        let (OriginEdges::Supplied(FromSupplied { territory, .. })
        | OriginEdges::Generated(OnStreams { territory, .. })) = inputs.origin;
        cx.notice_all(Region::load(cx, territory)?.notice_of_degrees(&proposal.area.crs));
        if self.has_no_territory {
            cx.save(CandidateSites::HAS_NO_TERRITORY, &true)?;
        }
        if let Some(edge) = inputs.existing {
            cx.save(CandidateSites::EXISTING, &existing::add(cx, edge, &mut proposal)?)?;
        }
        let basins = match inputs.origin {
            OriginEdges::Generated(OnStreams { routing, streams, .. })
                if self.targets.iter().any(|target| target.from_degrees.is_some()) =>
            {
                Some(BasinFinder::load(cx, RoutedStreams { routing, streams })?)
            }
            _ => None,
        };
        let edits = edits::apply(&mut proposal, &self.targets, basins.as_ref())?;
        if !edits.pinned.is_empty() || !edits.waived.is_empty() {
            cx.save(CandidateSites::EDITS, &edits)?;
        }
        proposal.save(cx)
    }
}
